"""Rating cells: any agency's symbols, with suffixes, alone or combined as "A-/A2"."""

import re

from scenario_trees.credit.ratings import LADDER, notch
from scenario_trees.errors import InputError
from scenario_trees.market.bonds import GOVERNMENT
from scenario_trees.tree.tree import DEFAULTED

SPLIT_RULES = ("lower", "higher", "first")

_BEST_FIRST = (GOVERNMENT, *LADDER, DEFAULTED)
_WORDS = {
    **dict.fromkeys(("GOV", "GOVT", "GOVERNMENT", "TSY", "UST", "TREASURY"), GOVERNMENT),
    **dict.fromkeys(("D", "SD", "RD", "DD", "DDD", "DEFAULT", "DEFAULTED"), DEFAULTED),
    **dict.fromkeys(("", "-", "--", "NR", "NA", "WR", "WD", "NOTRATED", "UNRATED", "NONE"), ""),
}
_NOT_AVAILABLE = re.compile(r"#?\bN[/.][AR]\b\.?")
_WATCH = re.compile(
    r"\((P|EXP|SF|HYB|STABLE|POS\w*|NEG\w*|DEV\w*|(CW|RW|WATCH)[\w ]*)\)|/?\*[-+]?"
    r"|[ /](STABLE|POSITIVE|NEGATIVE|WATCH ?\w*)\b"
)
_SUFFIX = re.compile(r"(U|SF|PI|E|P)+$")
_DASHES = str.maketrans("\u2212\u2013\u2014\u2011", "----")


def parse_ratings(text: str) -> list[str]:
    """Each rating in a cell, as a notch, "GOV" or "D". An unrated bond has none."""
    plain = _WATCH.sub("", _NOT_AVAILABLE.sub("NA", text.upper().translate(_DASHES)))
    found = []
    for part in re.split(r"[/;,|]", re.sub(r"\s", "", plain)):
        symbol = _WORDS[part] if part in _WORDS else notch(_SUFFIX.sub("", part))
        if symbol is None:
            raise InputError(f'"{text}" is not a rating of S&P, Moody\'s or Fitch, nor "GOV".')
        found.append(symbol)
    return [symbol for symbol in found if symbol]


def choose_rating(ratings: list[str], rule: str) -> str:
    """One of a bond's ratings by a rule of `SPLIT_RULES`, or "" if it has none."""
    if not ratings or rule == "first":
        return ratings[0] if ratings else ""
    return (max if rule == "lower" else min)(ratings, key=_BEST_FIRST.index)
