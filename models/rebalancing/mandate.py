"""Which weights are allowed. A weight is a multiple of today's position."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from models.errors import Conflict, InfeasibleError
from models.limits.conditions import Limit
from models.limits.risk import MinReturn
from models.limits.trading import Weight
from models.programme.affine import Affine
from models.programme.problem import Problem, Rows
from models.rebalancing.losses import Losses
from models.solving.routes import Route, Solver
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_choice, check_number

Bounds = Sequence[float]
_KEPT = {"future-value": "no-migration value", "today-value": "value today", "par": "par"}
_FURTHEST, TOLERANCE = 1e6, 1e-8


@dataclass(frozen=True, eq=False)
class Ratio:
    """Each row of `amounts` @ weights, over today's value @ weights, is on one `side` of `level`.

    With `years`, the ratio is growth and the level a yearly return.
    """

    name: str
    amounts: Floats
    level: float
    side: str
    years: float | None = None

    def rows(self, today: Floats) -> Floats:
        """Each of these @ weights is zero or less."""
        edge = self.level if self.years is None else (1 + self.level) ** self.years
        return (self.amounts - edge * today) * ((1 if self.side == "max" else -1) / today.sum())

    def value(self, weights: Floats, today: Floats) -> float:
        ratios = self.amounts @ weights / (today @ weights)
        worst = float(ratios.max() if self.side == "max" else ratios.min())
        return worst if self.years is None else max(worst, 0) ** (1 / self.years) - 1


@dataclass(frozen=True, eq=False)
class Mandate:
    """`kept` @ weights stays as it is today. `growth` measures the worst agency's return."""

    today: Floats
    lower: Floats
    upper: Floats
    kept: Floats
    kept_words: str
    growth: Ratio
    ratios: tuple[Ratio, ...]

    @classmethod
    def of(
        cls,
        tables: Sequence[Losses],
        bounds: Bounds | Mapping[str, Bounds],
        keep: str,
        returns: str,
        limits: Sequence[Limit],
    ) -> "Mandate":
        first = tables[0]
        check_choice("keep", keep, _KEPT)
        check_choice("returns", returns, ("expected", "no-migration"))
        kept = first.future if keep == "future-value" else first.today
        if keep == "par":
            if not first.lines:
                raise InputError('keep = "par" needs bonds, and a loss table has only values.')
            places, par = zip(*((each.position, each.par) for each in first.lines), strict=True)
            kept = np.bincount(places, par).astype(float)
        if not min(kept.sum(), first.today.sum()) > 0:
            raise InputError("The positions must be worth more than nothing in all.")
        ends = np.array(
            [each.expected if returns == "expected" else each.future for each in tables]
        )
        growth = Ratio(f"{returns} return", ends, -1.0, "min", first.years)
        if not isinstance(limits, Sequence):
            raise InputError("limits must be a list, such as [Weight(max=0.2)].")
        ratios = tuple(ratio for limit in limits for ratio in _ratios(limit, first, growth))
        return cls(first.today, *_bounds(bounds, first.names), kept, _KEPT[keep], growth, ratios)

    def requiring(self, level: float) -> "Mandate":
        """With this return in place of any other."""
        others = (each for each in self.ratios if each.years is None)
        return replace(self, ratios=(*others, replace(self.growth, level=level)))

    @property
    def rows(self) -> Floats:
        return np.vstack([np.zeros(len(self.kept)), *(e.rows(self.today) for e in self.ratios)])

    def problem(self, names: Sequence[str] = ()) -> Problem:
        """The weights are its first variables."""
        problem = Problem(reach=float(np.abs([self.lower, self.upper]).max()))
        problem.add("weight", self.kept.shape, self.lower, self.upper, labels=lambda: list(names))
        problem.rows["kept"] = Rows(linear(self.kept / self.kept.sum()) - 1, equal=True)
        for number, ratio in enumerate(self.ratios, start=1):
            problem.rows[f"limit_{number}"] = Rows(linear(ratio.rows(self.today)))
        return problem

    def breach(self, weights: Floats) -> float:
        """The most by which any rule is missed, as a share."""
        beyond = np.maximum(self.lower - weights, weights - self.upper).max()
        drift = abs(self.kept @ weights / self.kept.sum() - 1)
        return float(max(beyond, drift, (self.rows @ weights).max()))

    def feasible(self) -> bool:
        return Route(Solver(name="highs")).solve(self.problem()).status == "optimal"

    def furthest(self, ratio: Ratio, others: Sequence[Ratio], loose: float, tight: float) -> float:
        """The level nearest to `tight` at which `ratio` can hold with the `others`."""
        for _ in range(34):
            middle = (loose + tight) / 2
            works = replace(self, ratios=(*others, replace(ratio, level=middle))).feasible()
            loose, tight = (middle, tight) if works else (loose, middle)
        return loose

    def explain(self) -> InfeasibleError:
        if not replace(self, ratios=()).feasible():
            ends = np.sort([self.kept * self.lower, self.kept * self.upper], axis=0).sum(axis=1)
            return InfeasibleError(
                f"No weights within the bounds keep the {self.kept_words} at "
                f"{self.kept.sum():,.2f}: they allow from {ends[0]:,.2f} to {ends[1]:,.2f}."
            )
        needed = list(self.ratios)
        for ratio in self.ratios:
            if not replace(self, ratios=tuple(e for e in needed if e is not ratio)).feasible():
                needed.remove(ratio)
        conflicts, lines = [], ["No portfolio meets the bounds and all the limits. These conflict:"]
        for ratio in needed:
            loose = 100.0 if ratio.side == "max" else -1.0 if ratio.years else -100.0
            nearest = self.furthest(
                ratio, [e for e in needed if e is not ratio], loose, ratio.level
            )
            conflicts.append(Conflict(ratio.name, ratio.level, nearest))
            side = "less" if ratio.side == "max" else "more"
            # Rounded outwards, so that the figure shown does work.
            shown = (np.ceil if ratio.side == "max" else np.floor)(nearest * 1e5) / 1e3
            lines.append(
                f"  {ratio.name} asks for {ratio.level * 100:g}% or {side}; {shown:g}% would work"
            )
        return InfeasibleError("\n".join(lines), conflicts)


def linear(rows: Floats) -> Affine:
    """`rows` @ the first variables."""
    matrix = sparse.csr_array(np.atleast_2d(rows))
    return Affine(matrix, np.zeros(matrix.shape[0]))


def checked_pair(name: str, pair: Bounds) -> tuple[float, float]:
    if np.array(pair, dtype=object).shape != (2,):
        raise InputError(f"{name} must be a pair, such as [0, 2], not {pair!r}.")
    check_number(f"The first of {name}", pair[0], -_FURTHEST, _FURTHEST)
    check_number(f"The second of {name}", pair[1], pair[0], _FURTHEST)
    return float(pair[0]), float(pair[1])


def _bounds(bounds: Bounds | Mapping[str, Bounds], names: Sequence[str]) -> tuple[Floats, Floats]:
    given = bounds if isinstance(bounds, Mapping) else {"other": bounds}
    for name in given.keys() - {*names, "other"}:
        check_choice("bounds", name, [*names, "other"])
    if "other" not in given and (missing := [name for name in names if name not in given]):
        raise InputError(f'bounds: none is given for "{missing[0]}". Add it, or "other".')
    pairs = {name: checked_pair("bounds", pair) for name, pair in given.items()}
    lower, upper = np.array([pairs.get(name) or pairs["other"] for name in names]).T
    return lower, upper


def _ratios(limit: Limit, table: Losses, growth: Ratio) -> list[Ratio]:
    if not isinstance(limit, Weight | MinReturn) or limit.at is not None:
        raise InputError(f"A rebalancing takes Weight and MinReturn, without `at`, not {limit!r}.")
    if isinstance(limit, MinReturn):
        return [replace(growth, level=limit.min)]
    check_choice("by", limit.by, ("asset", "issuer", "rating", "sector"))
    labels = [getattr(p, "name" if limit.by == "asset" else limit.by) for p in table.positions]
    if not all(labels):
        raise InputError(
            f"Weights by {limit.by} need one for every position, and "
            f'"{table.names[labels.index("")]}" has none, or several.'
        )
    groups = [[each] for each in dict.fromkeys(labels)]
    if limit.chosen:
        groups = [[labels[at] for name in limit.chosen for at in limit.matches(name, labels)]]
    amounts = np.array([np.isin(labels, group) for group in groups]) * table.today
    return [Ratio(limit.name, amounts, level, side) for side, level in limit.sides()]
