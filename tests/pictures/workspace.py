"""A test case that runs the built program in a folder of its own."""

import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("REGIMAP", SOURCE / "build/regimap")).resolve()


class Workspace(unittest.TestCase):
    def setUp(self) -> None:
        self.enter_new_folder()

    def enter_new_folder(self) -> None:
        folder = tempfile.TemporaryDirectory(prefix="regimap-test-")
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def copy_examples(self, coarse: bool = True) -> None:
        """The commands are under test here, not the maps, so a few values on each axis will do."""
        shutil.copytree(SOURCE / "examples/models", self.folder / "examples/models")
        for example in (SOURCE / "examples").glob("*.toml"):
            text = example.read_text(encoding="utf-8")
            self.write(f"examples/{example.name}", re.sub(r"count = \d+", "count = 9", text) if coarse else text)

    def write(self, name: str, text: str) -> None:
        (self.folder / name).write_text(text, encoding="utf-8")

    def shell(self, script: str, status: int = 0) -> subprocess.CompletedProcess[str]:
        """Runs `script` with the program first on PATH, and requires the exit status."""
        done = subprocess.run(
            ["bash", "-e", "-c", script],
            cwd=self.folder,
            env={**os.environ, "PATH": f"{PROGRAM.parent}:{os.environ['PATH']}"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
        )
        self.assertEqual(done.returncode, status, f"{script}\n{done.stdout}\n{done.stderr}")
        return done

    def refused(self, script: str, cause: str) -> None:
        """Requires status 2, a message that holds `cause`, and no new file."""
        before = set(self.folder.iterdir())
        self.assertIn(cause, self.shell(script, status=2).stderr, script)
        self.assertEqual(set(self.folder.iterdir()), before, script)

    def compute(self, sweep: str, name: str = "map") -> None:
        self.write(f"{name}.toml", sweep)
        self.shell(f"regimap run {name}.toml -o {name}.h5")


def axis(name: str, low: float, high: float, count: int, scale: str = "linear") -> str:
    return f'[[axis]]\nname = "{name}"\nfrom = {low}\nto = {high}\ncount = {count}\nscale = "{scale}"\n'
