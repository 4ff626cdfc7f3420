"""The notes of many dates, merged into a few that a person will read."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from statistics import median

from scenario_trees.snapshots.snapshot import Snapshot
from scenario_trees.words import WARNING, listed

_PARTICULARS = re.compile(r'"[^"]*"|\([^()]*\)|[-+]?\d[\d,.%e+-]*')
_ROWS = re.compile(r": rows? \d.*? and [\d,]+ more(?=\.)")
_ROW = re.compile(r"\brow \d+ (?=\()")
_MOST_SHOWN = 3
"""Of the different wordings of one warning."""
_LONG_GAP = 1.6


def merged_notes(snapshots: Sequence[Snapshot]) -> list[str]:
    """Notes that differ only in their figures and their lists of bonds become one."""
    kinds: dict[tuple[bool, str], dict[str, list[Snapshot]]] = {}
    first: dict[str, str] = {}
    for each in snapshots:
        for note in each.notes:
            text = note.removeprefix(f"{WARNING} ").removeprefix(f"{each.source}: ")
            # The same bonds are on other rows in the next file, and are no news there.
            text = first.setdefault(_ROW.sub("", text), text)
            wordings = kinds.setdefault((note.startswith(WARNING), _kind(text)), {})
            wordings.setdefault(text, []).append(each)
    return [
        f"{WARNING} " * warns + _merged(wordings, len(snapshots), warns)
        for (warns, _), wordings in kinds.items()
    ]


def gap_notes(dates: Sequence[date]) -> list[str]:
    """A gap is long beside those on both sides of it, so a change of frequency is not one."""
    days = [(end - start).days for start, end in pairwise(dates)]
    gaps = [
        f"{dates[at]} to {dates[at + 1]}"
        for at, length in enumerate(days)
        if (near := days[max(at - 3, 0) : at] + days[at + 1 : at + 4])
        if length > max(_LONG_GAP * median(near), 5)
    ]
    return [
        f"{WARNING} a snapshot seems to be missing from {listed(gaps)}. Such a period is followed "
        "as one, with its coupons, and nothing is traded within it."
    ] * bool(gaps)


def _kind(text: str) -> str:
    """Its opening words, up to any list or second sentence."""
    if text.startswith(("its date is in", "columns were read so")):
        return text.lower()
    plain = text
    for _ in range(2):  # A name in brackets may have brackets of its own.
        plain = _PARTICULARS.sub("", plain)
    first, *rest = (
        [word.removesuffix("s") for word in re.findall(r"[A-Za-z_]+", part)]
        for part in re.split(r": |\. ", plain)
    )
    words = first + rest[0] if len(first) < 2 and rest else first
    return " ".join(words[: words.index("row", 1) if "row" in words[1:] else None][:16])


def _merged(wordings: dict[str, list[Snapshot]], count: int, warns: bool) -> str:
    """Warnings keep their particulars, which someone may have to look into."""
    dates = sorted({each.date for own in wordings.values() for each in own})
    texts = [f"{_name(own[0])}: {text}" for text, own in wordings.items()]
    text, (first, *_) = next(iter(wordings.items()))
    where = "every date" if len(dates) == count else f"{len(dates)} dates ({listed(dates, 3)})"
    if len(wordings) == 1 and len(dates) == 1:
        return texts[0]
    if len(wordings) == 1:
        return f"On {where}{f', as in {_name(first)}' * bool(_ROW.search(text))}: {text}"
    if not warns and len(dates) > 1:
        return f"On {where}, as in {_name(first)}: {_ROWS.sub('', text)}"
    more = f" Like notes are on {where}." if len(dates) > 1 else " There are more like these."
    cut = len(texts) > _MOST_SHOWN or len(dates) > len(texts)
    return " ".join(texts[:_MOST_SHOWN]) + more * cut


def _name(snapshot: Snapshot) -> str:
    return snapshot.source or str(snapshot.date)
