"""The ratings of a holdings file's lines, from its own columns and from a second file."""

from collections import defaultdict
from collections.abc import Mapping

from alm.reading.holdings.gradings import Grading, Gradings
from alm.reading.holdings.issuer_rules import IssuerRules
from alm.reading.holdings.listings import row_listings
from alm.reading.holdings.rating_symbols import RatingSymbols
from alm.reading.holdings.ratings_file import RatingsFile
from alm.reading.holdings.short_term import equivalent
from alm.reading.tables.ratings import BEST_FIRST, choose_rating
from alm.reading.tables.sources import Source
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError
from scenario_trees.words import counted, listed


class RatingSources:
    """Where a file's ratings come from besides its own columns, and how their symbols are read."""

    def __init__(
        self,
        rating_map: Mapping[str, str] | None,
        source: "Source | None",
        columns: Mapping[str, str] | None,
        sheet: str | None,
        rules: IssuerRules,
    ) -> None:
        if source is None and (columns or sheet):
            raise InputError("ratings_columns and ratings_sheet need a ratings_file.")
        self._symbols, self._rules = RatingSymbols(rating_map), rules
        self._file = None
        if source is not None:
            self._file = RatingsFile(source, columns or {}, sheet, self._symbols, rules)

    def read(self, table: InputTable, found: Mapping[str, int]) -> dict[int, Grading]:
        own = Gradings(table, found, self._symbols)
        if self._file is not None:
            self._file.join(table, found, own)
        self._symbols.note(table, self._rules.whole)
        if own.short:
            self._use_short_term(table, found, own)
        return own.rows

    def _use_short_term(self, table: InputTable, found: Mapping[str, int], own: Gradings) -> None:
        """Rate the lines that have no long-term rating.

        An issuer's bonds migrate from the lowest rating among them. So its commercial paper takes
        the rating of its bonds, and not a cautious equivalent that would lower them all.
        """
        only = [row for row in own.short if not own.rows[row].ratings]
        if beside := len(own.short) - len(only):
            count = counted(beside, "line")
            table.note(f"short-term ratings were passed over beside the long-term ones of {count}.")
        listings = row_listings(table, found) if only else {}
        issuers = dict(zip(listings, self._rules.apply([*listings.values()]).issuers, strict=True))
        rated = defaultdict(list)
        for row, issuer in issuers.items():
            if own.rows[row].ratings:
                rated[issuer].append(own.rows[row])
        best = {name: min(each, key=_notch) for name, each in rated.items()}
        inherited, used = [], set()
        for row in only:
            rating, model = equivalent(own.short[row]), best.get(issuers.get(row, ""))
            if model is not None:
                own.rows[row] = own.rows[row].filled(model._replace(sector=""))
                inherited.append(row)
            else:
                own.rows[row] = own.rows[row]._replace(ratings=[rating])
                used.add(f"{'/'.join(own.short[row])} as {rating}")
        if inherited:
            table.note(
                f"{counted(len(inherited), 'line')} with only a short-term rating took the "
                f"long-term one of the same issuer's bonds: rows {listed(inherited)}."
            )
        if used:
            table.note(
                f"{counted(len(only) - len(inherited), 'line')} with only a short-term rating took "
                f"a cautious long-term equivalent: {listed(sorted(used), 12)}. Such a rating says "
                "little of debt that runs for over a year. To choose another, set rating_map."
            )


def _notch(grading: Grading) -> tuple[int, list[str]]:
    """Sorts the best first, which is that of the senior bonds."""
    return BEST_FIRST.index(choose_rating(grading.ratings, "lower")), grading.ratings
