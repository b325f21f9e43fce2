"""Follows the docs as a reader would, and holds them and --help to the program."""

import re
import shlex
import shutil
import sys

from scripts.docs.pages import blocks
from tests.pictures.workspace import SOURCE, Workspace

PAGES = [SOURCE / "README.md", *sorted((SOURCE / "docs").glob("*.md"))]
# The rest need a cluster, an installation or a long time; their commands are only checked against --help.
FOLLOWED = ["README", "tutorial", "commands", "plots", "gallery", "export", "observables"]
# How to run a block, and what that needs. `bash` blocks install or change folder, and are left to the reader.
RUNNERS = {
    "sh": ("bash", "bash -e block"),
    "python": (sys.executable, f"{sys.executable} block"),
    "r": ("Rscript", "Rscript block"),
    "matlab": ("octave-cli", "octave-cli --eval 'pkg load netcdf; source block'"),
}


class Docs(Workspace):
    def helps(self) -> dict[str, str]:
        commands = re.findall(r"^  ([a-z]+)  ", self.shell("regimap --help").stdout, re.MULTILINE)
        self.assertLess({"run", "plot", "export"}, set(commands))
        return {command: self.shell(f"regimap {command} --help").stdout for command in commands}

    def follow(self, page: str) -> None:
        self.enter_new_folder()
        self.copy_examples(coarse=page != "export")  # that page quotes a value of the full map
        (path,) = [path for path in PAGES if path.stem == page]
        printed: str | None = None
        for block in blocks(path):
            if name := block.file_name():
                self.write(name, block.text)
            elif block.language == "text" and printed is not None:
                for line in block.text.splitlines():
                    self.assertIn(line, printed)
            elif block.language in RUNNERS and shutil.which(RUNNERS[block.language][0]):
                self.write("block", block.text)
                printed = self.shell(RUNNERS[block.language][1]).stdout
                for output in re.findall(r"(?: -o| --plot| --csv) (\S+)", block.text):
                    self.assertTrue("slurm" in block.text or (self.folder / output).stat().st_size > 0, output)
            else:
                printed = None

    def test_pages_work_word_for_word(self) -> None:
        for page in FOLLOWED:
            with self.subTest(page):
                self.follow(page)

    def test_every_command_has_an_example_that_works(self) -> None:
        self.copy_examples()
        for command, text in self.helps().items():
            with self.subTest(command):
                example = text.split("Example:")[1].strip()
                self.assertTrue(example.startswith(f"regimap {command} "), example)
                self.shell(example)

    def test_the_reference_lists_exactly_the_options(self) -> None:
        sections = re.split(r"^## (.*)$", (SOURCE / "docs/commands.md").read_text(), flags=re.MULTILINE)
        described = dict(zip(sections[1::2], sections[2::2], strict=True))
        for command, text in self.helps().items():
            with self.subTest(command):
                prose = re.sub(r"```.*?```", "", described[command], flags=re.DOTALL)
                self.assertEqual(options(prose), options(text.split("Example:")[0]) - {"--help"})

    def test_commands_on_every_page_exist(self) -> None:
        helps = self.helps()
        for page in PAGES:
            scripts = "".join(block.text for block in blocks(page) if block.language in ("sh", "bash", "console"))
            for command, rest in re.findall(r"(?:^|[ /])regimap ([a-z]+)\b(.*)", scripts, re.MULTILINE):
                with self.subTest(page=page.name, line=command + rest):
                    words = shlex.split(re.split(r"[|&;\\]", rest)[0], comments=True)
                    self.assertLessEqual(options(" ".join(words)), options(helps[command]))
                    for word in words:
                        self.assertTrue(not word.startswith("examples/") or (SOURCE / word).exists(), word)

    def test_links_lead_somewhere(self) -> None:
        for page in PAGES:
            for target, anchor in re.findall(r'(?:\]\(|src=")([\w./-]*)(?:#([\w-]+))?[)"]', page.read_text()):
                with self.subTest(page=page.name, link=f"{target}#{anchor}"):
                    path = page.parent / target if target else page
                    self.assertTrue(path.exists())
                    if anchor:
                        headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
                        self.assertIn(anchor, [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings])


def options(text: str) -> set[str]:
    return set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", text))
