"""The code blocks of the docs."""

import re
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Block:
    language: str
    text: str
    lead: str  # the prose since the block before

    def file_name(self) -> str | None:
        """The name under which the reader is told to save it, in the prose or in its first line."""
        named = re.search(r"[Ss]ave\s+this\s+as\s+`([\w.]+)`", self.lead) or re.match(r"# (\w+\.toml)", self.text)
        return named[1] if named else None


def blocks(page: Path) -> list[Block]:
    found = re.findall(r"(.*?)^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    return [Block(language, text, lead) for lead, language, text in found]
