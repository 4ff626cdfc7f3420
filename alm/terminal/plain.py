"""Users' text as a terminal may be given it."""

import re

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """With control characters spelt out, since they could move the cursor and hide a figure."""
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)
