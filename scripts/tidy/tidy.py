"""Runs clang-tidy on the given files, with the libraries precompiled and left out of the checks. See scripts/lint."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

HERE = Path(__file__).resolve().parent
BUILD = HERE.parents[1] / "build"
LLVM = Path(shutil.which("clang-tidy") or sys.exit("clang-tidy is not installed")).resolve().parents[1]
JOBS = int(os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or len(os.sched_getaffinity(0)))
LANGUAGE = ["-std=c++20", "-fopenmp", "-Wall", "-Wextra", "-Wshadow", "-isystem", str(LLVM / "include")]


def build_flags() -> list[str]:
    """The include paths and definitions of every target. One set for all files lets them share a precompiled header."""
    flags: set[str] = set()
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        if "/nanobind/src/" in entry["file"]:  # its definitions would hide what a module needs
            continue
        words = shlex.split(entry["command"].replace(" -isystem ", " -isystem"))
        flags.update(word for word in words if word.startswith(("-I", "-isystem", "-D")))
    return sorted(flags)


def compiled(source: Path, suffix: str, flags: Sequence[str]) -> Path:
    """Compiles with clang-tidy's own compiler, unless that has been done since any of the inputs last changed."""
    folder = BUILD / "tidy"
    folder.mkdir(exist_ok=True)
    product = folder / f"{source.stem}-{zlib.crc32(str(flags).encode()):08x}{suffix}"
    inputs = product.with_suffix(".d")
    if product.exists():
        paths = map(Path, shlex.split(inputs.read_text().replace("\\\n", ""))[1:])
        if all(path.exists() and path.stat().st_ctime < product.stat().st_mtime for path in paths):
            return product
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        partial = Path(scratch) / product.name
        subprocess.run([LLVM / "bin" / "clang++", *flags, "-MD", "-MF", inputs, source, "-o", partial], check=True)
        return partial.replace(product)


def main(files: Sequence[str]) -> int:
    flags = [*LANGUAGE, *build_flags()]
    with ThreadPoolExecutor(JOBS) as pool:
        plugin_flags = ["-std=c++17", "-shared", "-fPIC", "-isystem", str(LLVM / "include")]
        header_flags = [*flags, "-fpch-instantiate-templates", "-x", "c++-header"]
        plugin = pool.submit(compiled, HERE / "own_code_only.cpp", ".so", plugin_flags)
        header = pool.submit(compiled, HERE / "libraries.hpp", ".pch", header_flags)
        tidy = [str(LLVM / "bin" / "clang-tidy"), "--quiet", f"--load={plugin.result()}", "--checks=regimap-*"]
        precompiled = ["-include-pch", str(header.result())]

        def passes(file: str) -> bool:
            language = "c++-header" if file.endswith(".hpp") else "c++"
            command = [*tidy, f"--extra-arg-before=-x{language}", file, "--", *flags, "-fno-caret-diagnostics"]
            # A macro defined before an include may configure a library, which is too late for a precompiled one.
            if not re.search(r"^#define .*^#include ", Path(file).read_text(), re.MULTILINE | re.DOTALL):
                command += precompiled
            finished = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)
            print(finished.stdout, end="", flush=True)
            return finished.returncode == 0

        failures = list(pool.map(passes, files)).count(False)
    print(f"clang-tidy: {failures} of {len(files)} files failed", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
