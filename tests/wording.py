"""What a result's notes and the manual say."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def noted(result, words):
    return any(words in note for note in result.notes)


def documented(*pages):
    """The words that these pages of the manual set as code."""
    text = "".join((DOCS / page).read_text(encoding="utf-8") for page in pages)
    return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))
