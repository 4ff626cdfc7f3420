"""The agencies' rating symbols, placed on one ladder so that any of them fits any scale."""

import re
from collections.abc import Sequence

GOVERNMENT = "GOV"
"""The rating of a bond without credit risk."""

_LETTERS = ("AA", "A", "BBB", "BB", "B", "CCC")
_MOODYS = ("AA", "A", "BAA", "BA", "B", "CAA")

LADDER = ("AAA", *(letter + sign for letter in _LETTERS for sign in ("+", "", "-")), "CC", "C")
"""Notches from best to worst, in S&P's and Fitch's symbols."""

_SYNONYMS = {
    **{
        moodys + digit: letter + sign
        for moodys, letter in zip(_MOODYS, _LETTERS, strict=True)
        for digit, sign in (("1", "+"), ("2", ""), ("3", "-"), ("", ""))
    },
    **dict.fromkeys(("CA", "CA-C", "CA/C"), "CC"),
    **dict.fromkeys(("CCC/C", "CCC-C", "CCC/CC", "CAA-C", "CAA/C", "CCCTOC"), "CCC"),
}


def notch(symbol: str) -> str | None:
    """The symbol's place on `LADDER`, or None if it is no agency's rating."""
    text = re.sub(r"\s", "", symbol).upper()
    text = _SYNONYMS.get(text, text)
    return text if text in LADDER else None


def letter_grade(symbol: str) -> str | None:
    """AAA, AA, A, BBB, BB, B or CCC, which takes in CC and C."""
    if (found := notch(symbol)) is None:
        return None
    return "CCC" if found.startswith("C") else found.rstrip("+-")


def find_rating(symbol: str, scale: Sequence[str]) -> str | None:
    """The entry of `scale` that stands for `symbol`: itself, its notch, or its letter grade.

    CC and C take the nearest notch above them that the scale has.
    """
    if symbol in scale:
        return symbol
    own = notch(symbol)
    above = {"C": ("CC", "CCC-"), "CC": ("CCC-",)}.get(own or "", ())
    for wanted in filter(None, (own, *above, letter_grade(symbol))):
        for entry in scale:
            if notch(entry) == wanted:
                return entry
    return next((entry for entry in scale if entry.lower() == symbol.strip().lower()), None)
