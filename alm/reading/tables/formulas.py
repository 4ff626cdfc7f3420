"""The apostrophe that keeps a spreadsheet from running a user's text as a formula."""

_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")


def quoted(text: str) -> str:
    """Text for a CSV file, behind an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if text.startswith(_FORMULA) else text


def unquoted(name: str) -> str:
    """The text that was `quoted`."""
    return name[1:] if name.startswith("'") and name[1:].startswith(_FORMULA) else name
