"""Markdown tables, and their places in the documentation."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def figure(value: float) -> str:
    """Three significant digits."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:g}"


def small(value: float) -> str:
    return f"{value:.1e}".replace("e-0", "e-")


def shares(labels: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {share:.1%}" for name, share in labels.items())


def replace_block(page: Path, name: str, text: str) -> None:
    """Puts `text` between the page's comments <!-- bench NAME --> and <!-- end -->."""
    opening, closing = f"<!-- bench {name} -->", "<!-- end -->"
    block = re.compile(f"{re.escape(opening)}.*?{closing}", re.DOTALL)
    updated, count = block.subn(lambda _: f"{opening}\n\n{text}\n\n{closing}", page.read_text())
    if count != 1:
        raise LookupError(f"{page} should hold {opening} once")
    page.write_text(updated)
