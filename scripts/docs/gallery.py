"""Remakes docs/images by running the commands of the pages that show them."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

from scripts.docs.pages import blocks

SOURCE = Path(__file__).resolve().parents[2]
PAGES = ["tutorial", "plots", "gallery"]
SHRINK = 0.4  # from 300 pixels an inch to a size for the screen


def save_small(source: Path, target: Path) -> None:
    with Image.open(source) as image:
        size = (round(image.width * SHRINK), round(image.height * SHRINK))
        small = image.convert("RGB").resize(size, Image.Resampling.HAMMING)
    small.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(target, optimize=True)


def remake(page: Path, folder: Path) -> None:
    (folder / "examples").symlink_to(SOURCE / "examples")
    environment = {**os.environ, "PATH": f"{SOURCE / 'build'}:{os.environ['PATH']}"}
    for block in blocks(page):
        if name := block.file_name():
            (folder / name).write_text(block.text, encoding="utf-8")
        elif block.language == "sh":
            subprocess.run(["bash", "-e", "-c", block.text], cwd=folder, env=environment, check=True)
    for image in re.findall(r"\(images/(\w+\.png)\)", page.read_text(encoding="utf-8")):
        save_small(folder / image.removeprefix(f"{page.stem}_"), page.parent / "images" / image)


if __name__ == "__main__":
    for stem in sys.argv[1:] or PAGES:
        with tempfile.TemporaryDirectory() as scratch:
            remake(SOURCE / "docs" / f"{stem}.md", Path(scratch))
