"""The cells of a column of ratings, on the agencies' scales or on one that the user has mapped."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from alm.reading.holdings.short_term import ShortTerm
from alm.reading.tables.cells import cell_text, key
from alm.reading.tables.ratings import rating_parts, without_marks
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError, check_type
from scenario_trees.words import listed

MAPPED = "ratings were read by rating_map"
_EXAMPLE = 'rating_map = { "idAAA" = "BBB" }'
_MOST_UNKNOWN = 100


class RatingCell(NamedTuple):
    parts: list[tuple[str, str]]
    """The long-term ones, as `rating_parts` gives them."""
    short: list[str]


class RatingSymbols:
    """The option `rating_map`, which comes before the agencies' own scales."""

    def __init__(self, given: Mapping[str, str] | None) -> None:
        given = {} if given is None else given
        check_type("rating_map", given, Mapping, f"a table, as in {_EXAMPLE}")
        self._ratings: dict[str, str] = {}
        self._used: set[str] = set()
        for symbol, rating in given.items():
            plain, meant = _plain(cell_text(symbol)), _meaning(symbol, rating)
            if self._ratings.setdefault(plain, meant) != meant:
                raise InputError(f'rating_map: "{symbol}" is given twice, with different ratings.')
        cases = defaultdict(list)
        for symbol in self._ratings:
            cases[symbol.casefold()].append(symbol)
        self._any_case = {name: same[0] for name, same in cases.items() if len(same) == 1}

    def read(self, table: InputTable, column: int | None) -> dict[int, RatingCell]:
        """By row. The symbols that are not known make one problem, at the first row with any."""
        texts = table.texts(column)
        scales = ShortTerm(texts.values())
        cells = {text: self._cell(text, scales) for text in dict.fromkeys(texts.values())}
        if rows := [row for row, text in texts.items() if cells[text][1]]:
            first: dict[str, int] = {}
            for row in rows:
                for symbol in cells[texts[row]][1]:
                    first.setdefault(json.dumps(symbol, ensure_ascii=False), row)
            table.problem(_refusal(first), rows[0], column)
            table.faulty.update(rows)
        return {row: cells[text][0] for row, text in texts.items() if not cells[text][1]}

    def note(self, table: InputTable, whole: bool = True) -> None:
        """A table that is not the `whole` of the input need not have any of the symbols."""
        if self._used:
            pairs = (
                f"{s} as {r or 'unrated'}" for s, r in self._ratings.items() if s in self._used
            )
            table.note(f"{MAPPED}: {listed(pairs, 40)}.")
        elif self._ratings and whole:
            table.problem(
                f"rating_map does nothing: no rating is written as {listed(self._ratings)}. "
                "Correct its symbols, or remove it."
            )

    def _cell(self, text: str, scales: ShortTerm) -> tuple[RatingCell, list[str]]:
        """What it holds, and the symbols in it that are not known."""
        if whole := self._mapped(text):
            return RatingCell([whole], []), []
        if key(text) == "cash":
            return RatingCell([], []), []
        pieces = without_marks(text)
        mapped = [part for part in map(self._mapped, pieces) if part]
        unmapped = "/".join(piece for piece in pieces if not self._mapped(piece))
        rest, short = scales.split(unmapped)
        parts, unknown = [], []
        # Parts keep their places, which tell the agencies, unless some are short-term.
        for piece in pieces if rest == unmapped else rest.split("/"):
            try:
                parts += [part] if (part := self._mapped(piece)) else rating_parts(piece)
            except InputError:
                unknown.append(piece.strip())
        if rest != unmapped:
            parts = [*mapped, *(part for part in parts if part[0])]
        return RatingCell(parts, short), unknown

    def _mapped(self, text: str) -> tuple[str, str] | None:
        plain = _plain(text)
        if (
            symbol := plain if plain in self._ratings else self._any_case.get(plain.casefold())
        ) is None:
            return None
        self._used.add(symbol)
        return symbol, self._ratings[symbol]


def _plain(symbol: str) -> str:
    """Without spaces, or the decimals that an export gives to a grade that is a number."""
    return re.sub(r"\s|(?<=\d)\.0+$", "", str(symbol)).replace("\u2212", "-").replace("\u2013", "-")


def _meaning(symbol: object, rating: object) -> str:
    try:
        parts = rating_parts(rating) if isinstance(rating, str) and rating.strip() else []
    except InputError:
        parts = []
    if len(parts) != 1 or not str(symbol).strip():
        raise InputError(
            f'rating_map: "{symbol}" must stand for a long-term rating of S&P, Moody\'s or Fitch, '
            f'for "GOV" or for "unrated", not for "{rating}".'
        )
    return parts[0][1]


def _refusal(first: Mapping[str, int]) -> str:
    """`first` has the first row of each unknown symbol, which is in quotes."""
    symbol, *others = first
    places = listed((f"row {first[each]}, {each}" for each in others), 3, "; ")
    entries = listed((f'{each} = "..."' for each in sorted(first)), _MOST_UNKNOWN)
    return (
        f'{symbol} is not a rating of S&P, Moody\'s or Fitch, nor "GOV".'
        + f" Others start in {places}." * bool(others)
        + ' For another scale, give each symbol its global rating, "GOV" or "unrated": '
        f"rating_map = {{ {entries} }}."
    )
