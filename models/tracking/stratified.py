"""Stratified sampling: the index is cut into cells, and one bond stands for each.

It uses no covariances, and so is the benchmark that an optimiser has to beat.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from models.tracking.universe import IndexUniverse
from scenario_trees.analytics.tracking.assumed import is_unrated
from scenario_trees.arrays import Flags, Floats, Ints, sums_by
from scenario_trees.errors import check_count
from scenario_trees.market.ratings import GOVERNMENT, LADDER, letter_grade

_MOST_BANDS = 4
_LEAST_QUOTA = 0.6
"""A sector or a grade that deserves less than this share of a bond shares a cell with others."""
_GIVE = 1.5
"""How many times too small a cell may be, if that lets a bond that is held stay."""
_NEARNESS = 4.0
"""Against the log of a bond's size, what one deviation from its cell's middle counts, squared."""
_TOLERANCES = 0.005, 0.02
"""How near the fund's duration and its DTS must be to the index's, as shares of the index's."""
_SAME_ISSUER = 8.0
"""What counts against a bond, for each time its cell's weight that its issuer is overweight."""
_LOYALTY = 12.0
"""What counts against replacing a bond that is held."""


def stratified_sample(
    universe: IndexUniverse, holdings: int, seed: int | Sequence[int], held: Floats | None = None
) -> Floats:
    """Shares of market value by security, on `holdings` of the index's bonds. They sum to 1.

    Each bond has the whole weight of its cell. It is drawn from those near the cell's duration and
    spread, with large issues and new issuers more likely. A cell keeps a bond that is `held`, which
    is par or value by security. Bonds are then exchanged within their cells, as few as will do,
    until the fund's duration and its duration times spread (DTS) are near the index's.
    """
    check_count("holdings", holdings)
    if holdings >= np.count_nonzero(universe.weights):
        return universe.weights.copy()
    kept = np.zeros(len(universe.weights), dtype=bool) if held is None else np.asarray(held) > 0
    sample = _CellBonds(
        universe, index_cells(universe, holdings, kept), kept, np.random.default_rng(seed)
    )
    sample.draw()
    sample.match_index()
    return sums_by(sample.chosen, sample.cell_weights, len(kept))


def index_cells(universe: IndexUniverse, count: int, held: Flags) -> list[Ints]:
    """The places of the index's bonds in each of `count` cells, which are no more than the bonds.

    The index is cut into a few bands of duration, each band by sector, each sector by letter grade,
    and what is left by duration again. A group gets cells half by its weight and half by its
    contribution to duration, as a long bond moves the fund more. The cuts give way a little, so
    that each bond that is `held` can have a cell of its own.
    """
    weights, duration = universe.weights, universe.figures.effective_duration
    length = np.abs(duration) + 1e-9
    size = weights * (1 + length / (weights @ length))
    sectors = np.unique([each.sector for each in universe.securities], return_inverse=True)[1]
    grades = _grades(universe)

    def cut(members: Ints, cells: int, keys: Sequence[tuple[Ints, bool]]) -> Iterator[Ints]:
        if not keys or cells == 1:
            yield from _slices(members, cells, duration, size, held)
            return
        (key, ordered), *later = keys
        quotas = cells * size[members] / size[members].sum()
        if held.any():
            has_one = np.isin(key[members], key[members[held[members]]])
            quotas *= np.where(has_one, _GIVE, 1 / _GIVE)
        groups = _merged(key[members], quotas, ordered, cells)
        parts = [members[groups == each] for each in np.unique(groups)]
        for part, own in zip(parts, _apportioned(parts, cells, size, held), strict=True):
            yield from cut(part, own, later)

    members, bands = np.flatnonzero(weights), np.zeros(len(weights), dtype=int)
    if len({*zip(sectors[members], grades[members], strict=True)}) > 1:
        wanted = min(_MOST_BANDS, max(round(count**0.4 / 1.3), 2), count)
        for number, band in enumerate(
            _slices(members, wanted, duration, size, np.zeros_like(held))
        ):
            bands[band] = number
    return [*cut(members, count, [(bands, True), (sectors, False), (grades, True)])]


def _grades(universe: IndexUniverse) -> Ints:
    """Numbered from the best. An unrated bond has the rating that its spread implies."""
    ratings = [each.rating for each in universe.securities]
    if any(map(is_unrated, universe.securities)):
        ratings = [*universe.risk.ratings]
    order = [*dict.fromkeys([GOVERNMENT, *LADDER, *sorted({*ratings})])]
    places = {each: order.index(letter_grade(each) or each) for each in {*ratings}}
    return np.array([places[each] for each in ratings])


def _slices(
    members: Ints, count: int, duration: Floats, size: Floats, held: Flags
) -> Iterator[Ints]:
    """Of about equal size, from the shortest. None is empty."""
    rest = members[np.argsort(duration[members], kind="stable")]
    for left in range(count, 1, -1):
        ends = np.cumsum(size[rest])[: len(rest) - left + 1] * left / size[rest].sum()
        apart = np.cumsum(held[rest])[: len(ends)] == 1
        taken = 1 + np.argmin(np.abs(ends - 1) - (1 - 1 / _GIVE) * apart)
        yield rest[:taken]
        rest = rest[taken:]
    yield rest


def _merged(groups: Ints, quotas: Floats, ordered: bool, most: int) -> Ints:
    """The smallest group joins the next smallest, which if they are `ordered` is a neighbour."""
    while True:
        names, groups = np.unique(groups, return_inverse=True)
        sums = sums_by(groups, quotas)
        least = int(sums.argmin())
        if len(names) == 1 or (len(names) <= most and sums[least] >= _LEAST_QUOTA):
            return groups
        others = [at for at in range(len(names)) if at != least]
        others = [at for at in others if not ordered or abs(at - least) == 1]
        groups = np.where(groups == least, min(others, key=sums.__getitem__), groups)


def _apportioned(parts: Sequence[Ints], cells: int, size: Floats, held: Flags) -> list[int]:
    """By Huntington and Hill's method, which gives the least sum of squared sizes of cells."""
    sizes, room = np.array([size[each].sum() for each in parts]), np.array([*map(len, parts)])
    given, kept = np.ones(len(parts), dtype=int), np.array([held[each].sum() for each in parts])
    for _ in range(cells - len(parts)):
        claims = sizes * np.where(given < kept, _GIVE, 1) / np.sqrt(given * (given + 1))
        given[np.argmax(np.where(given < room, claims, -1))] += 1
    return [*map(int, given)]


class _CellBonds:
    """`chosen` is the place of each cell's bond, among the securities."""

    def __init__(
        self, universe: IndexUniverse, cells: list[Ints], held: Flags, random: np.random.Generator
    ) -> None:
        weights, figures = universe.weights, universe.figures
        self._cells, self._held, self._inside = cells, held, weights > 0
        self._cell = np.zeros(len(weights), dtype=int)
        for number, members in enumerate(cells):
            self._cell[members] = number
        self.cell_weights = sums_by(self._cell, weights)
        self.chosen = np.zeros(len(cells), dtype=int)
        share = weights / self.cell_weights[self._cell]
        exposures = np.array([figures.effective_duration, figures.dts])
        self._gaps = exposures - [sums_by(self._cell, share * e)[self._cell] for e in exposures]
        """(2, securities): each bond's duration and DTS less its cell's."""
        spread = np.array([sums_by(self._cell, share * e**2)[self._cell] for e in self._gaps])
        far = (self._gaps**2 / (spread + 1e-12)).sum(axis=0)
        self._merit = np.log(share + 1e-300) - _NEARNESS * far + random.gumbel(size=len(weights))
        self._tolerances = np.abs(exposures) @ weights * _TOLERANCES + 1e-9

        names = [each.issuer for each in universe.securities]
        self._issuer = np.unique(names, return_inverse=True)[1]
        self._risky = np.array([each.rating != GOVERNMENT for each in universe.securities])
        self._issuer_weights = sums_by(self._issuer, weights)
        self._taken = np.zeros(len(self._issuer_weights))

    def draw(self) -> None:
        """Cells that keep a bond come first, so that the others can avoid their issuers."""
        keeps = [bool(self._held[members].any()) for members in self._cells]
        for number in np.argsort(np.logical_not(keeps), kind="stable"):
            members = self._cells[number]
            members = members[self._held[members]] if keeps[number] else members
            self._take(members[np.argmax(self._appeal(members))])

    def match_index(self) -> None:
        """Each exchange is the most appealing of those that do half as well as the best."""
        inside = np.flatnonzero(self._inside)
        cell = self._cell[inside]
        for _ in range(2 * len(self._cells)):
            errors = self._gaps[:, self.chosen] @ self.cell_weights
            moves = self._gaps[:, inside] - self._gaps[:, self.chosen[cell]]
            miss = self._miss(errors[:, None])
            gains = miss - self._miss(errors[:, None] + moves * self.cell_weights[cell])
            if gains.max() <= 1e-6:
                return
            useful = inside[gains >= gains.max() / 2]
            leaving = self.chosen[self._cell[useful]]
            appeal = self._appeal(useful) - self._merit[leaving] - _LOYALTY * self._held[leaving]
            best = int(np.argmax(appeal))
            self._taken[self._issuer[leaving[best]]] -= self.cell_weights[self._cell[useful[best]]]
            self._take(useful[best])

    def _miss(self, errors: Floats) -> Floats:
        """How far beyond their tolerances the errors in each column are."""
        return np.asarray((np.abs(errors) / self._tolerances[:, None] - 1).clip(0).sum(axis=0))

    def _appeal(self, places: Ints) -> Floats:
        issuer, weight = self._issuer[places], self.cell_weights[self._cell[places]]
        over = (self._taken[issuer] + weight - self._issuer_weights[issuer]).clip(0) / weight
        return self._merit[places] - _SAME_ISSUER * over * self._risky[places]

    def _take(self, place: int) -> None:
        self.chosen[self._cell[place]] = place
        self._taken[self._issuer[place]] += self.cell_weights[self._cell[place]]
