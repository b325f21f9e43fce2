"""Makes a self-contained wheel from a finished build. Usage: assemble.py BUILD OUTPUT_FOLDER; see scripts/package.

auditwheel copies in the libraries that are linked. Those that are loaded with dlopen, and the fonts, are added here.
"""

import contextlib
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
# The C and C++ runtimes, which a process can have only once, are the machine's own.
RUNTIME = re.compile(r"(ld-linux.*|lib(c|m|mvec|dl|rt|pthread|resolv|util|gcc_s|stdc\+\+))\.so")


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def needed_by(binary: Path) -> list[Path]:
    """Directly or not."""
    found = [Path(path) for path in re.findall(r"=> (/.*) \(0x", output_of("ldd", binary))]
    return [path for path in found if not RUNTIME.match(path.name)]


def search_in(binary: Path, folder: str) -> None:
    output_of("patchelf", "--force-rpath", "--set-rpath", f"$ORIGIN/{folder}", binary)


def copy_into(folder: Path, files: Iterable[Path]) -> list[Path]:
    folder.mkdir(exist_ok=True)
    return [Path(shutil.copy(file, folder)) for file in files]


def add_pictures(command: Path) -> list[Path]:
    """auditwheel would leave GLib and X11 to the machine, and cluster nodes lack them, so all of Pango's are copied."""
    pango = Path(output_of("pkg-config", "--variable=libdir", "pangocairo"), "libpangocairo-1.0.so.0")
    libraries = [pango, *needed_by(pango)]
    for copy in copy_into(command / "lib", libraries):
        search_in(copy, ".")
    font = Path(output_of("fc-match", "--format=%{file}", "DejaVu Sans"))
    if font.name != "DejaVuSans.ttf":
        sys.exit("the font DejaVu Sans is not installed")
    copy_into(command / "fonts", [font, HERE / "fonts.conf"])
    return [*libraries, font]


def add_sbml(package: Path, build: Path) -> list[Path]:
    found = re.search(r"^SBML_LIBRARY:\w+=(/.*)$", (build / "CMakeCache.txt").read_text(), re.MULTILINE)
    if found is None:
        sys.exit(f"{build} was configured without libSBML, which the wheel must have")
    library = Path(found[1]).with_name("libsbml.so.5")
    copy_into(package / "lib", [library])
    return [library, *needed_by(library)]


def add_notices(package: Path, files: Iterable[Path]) -> None:
    """The licences of what is bundled, as Debian states them."""
    if shutil.which("dpkg-query") is None:
        print("No dpkg here: add the licences of the bundled libraries before you publish the wheel", file=sys.stderr)
        return
    patterns = sorted({f"*/{file.resolve().name}" for file in files})
    owners = subprocess.run(["dpkg-query", "--search", *patterns], check=False, stdout=subprocess.PIPE, text=True)
    notices = package / "licences"
    shutil.copytree("/usr/share/common-licenses", notices)
    for name in set(re.findall(r"^[^:,\s]+", owners.stdout, re.MULTILINE)):
        if (notice := Path("/usr/share/doc", name, "copyright")).exists():
            shutil.copy(notice, notices / f"{name}.txt")


def lay_out(build: Path, stage: Path) -> str:
    """Returns the tag of the Python that the module was built for."""
    output_of("cmake", "--install", build, "--component", "python", "--strip", "--prefix", stage)
    package, command = stage / "regimap", stage / "_regimap_command"
    (module,) = package.glob("_core.*.so")
    program = command / "regimap"
    add_notices(package, [*needed_by(program), *add_pictures(command), *add_sbml(package, build)])
    for binary, folders in ((program, ["lib", "../regimap/lib"]), (module, ["lib"])):
        rpath = [f"$ORIGIN/{folder}" for folder in folders] + output_of("patchelf", "--print-rpath", binary).split(":")
        output_of("patchelf", "--force-rpath", "--set-rpath", ":".join(filter(None, rpath)), binary)
    for name in ("pyproject.toml", "CMakeLists.txt", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, stage)
    return module.name.split(".")[1]


def main(build: Path, output: Path) -> None:
    from scikit_build_core.build import build_wheel

    with tempfile.TemporaryDirectory() as scratch:
        stage = Path(scratch, "stage")
        tag = lay_out(build, stage)
        if not tag.startswith(f"{sys.implementation.cache_tag}-"):
            sys.exit(f"{build} was built for {tag}; set PYTHON to that Python")
        settings: dict[str, str | list[str]] = {
            "wheel.cmake": "false",
            "wheel.platlib": "true",
            "wheel.packages": ["regimap", "_regimap_command"],
        }
        with contextlib.chdir(stage):
            wheel = Path(scratch, build_wheel(scratch, settings))
        subprocess.run(["auditwheel", "repair", "--wheel-dir", output, wheel], check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve())
