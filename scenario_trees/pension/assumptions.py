"""What a pension study assumes beyond a `Market`: inflation, correlations and long tenors."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import product

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_choice, check_number, check_rate, check_type
from scenario_trees.liabilities.scheme import LONGEST
from scenario_trees.market.curves import Curve, Rates
from scenario_trees.market.market import RATE, Market

INFLATION, CREDIT, SPREADS, GROWTH = "inflation", "credit", "spreads", "growth"

Correlations = Mapping[str, Mapping[str, float]]
Extrapolation = str | float
"""Beyond a curve's last tenor: "last-forward", "last-zero", or an ultimate forward rate."""

CONVERGENCE = 20
"""The years over which forward rates move, in equal steps, to an ultimate one."""

DEFAULT_CORRELATIONS = {
    RATE: {INFLATION: 0.3},
    GROWTH: {GROWTH: 0.6, SPREADS: -0.4, CREDIT: 0.5},
    SPREADS: {CREDIT: -0.3},
}
"""Round figures of our own. Zeros would make every mix look better diversified than it is."""


@dataclass(frozen=True, eq=False)
class Inflation:
    """The rate of inflation is an extended Vasicek process, fitted to `curve` as break-even rates.

    Bare rates are annually compounded zero rates. There is no inflation risk premium.
    """

    curve: Curve | Rates
    _: KW_ONLY
    volatility: float = 0.008
    reversion: float = 0.3
    extrapolation: Extrapolation = "last-forward"

    def __post_init__(self) -> None:
        check_rate("inflation: volatility", self.volatility, 0, 0.05)
        check_number("inflation: reversion", self.reversion, 0, 50)

    def extended(self) -> Curve:
        given = self.curve if isinstance(self.curve, Curve) else Curve.zero(self.curve)
        return extended(given, self.extrapolation)


def extended(curve: Curve, rule: Extrapolation) -> Curve:
    """`curve` with the pillars that make it follow `rule` after its last one."""
    last, log = curve.times[-1], curve.log_discounts[-1]
    if isinstance(rule, str):
        check_choice("extrapolation", rule, ("last-forward", "last-zero"))
        if rule == "last-forward":
            return curve
        steps, forwards = np.array([LONGEST]), np.array([-log / last])
    else:
        check_rate("extrapolation, an ultimate forward rate,", rule, -0.05, 0.25)
        steps = np.ones(CONVERGENCE)
        forwards = np.linspace(curve.forward_rate(last), np.log1p(rule), CONVERGENCE + 1)[1:]
    times = np.append(curve.times, last + np.cumsum(steps))
    logs = np.append(curve.log_discounts, log - np.cumsum(forwards * steps))
    return replace(curve, times=times, log_discounts=logs)


def extrapolation_words(rule: Extrapolation) -> str:
    if isinstance(rule, str):
        return f"its last {rule.removeprefix('last-')} rate is held"
    return f"forward rates move to {rule:.2%} over {CONVERGENCE} years"


def correlation_matrix(
    market: Market, spreads: Sequence[str], growth: Sequence[str], given: Correlations
) -> Floats:
    """Of the rate, `spreads`, inflation, `growth` classes and the credit factor, in that order.

    A pair of names comes before a name and a group, and that before two groups. A low credit
    factor is a bad year.
    """
    names = [RATE, *spreads, INFLATION, *growth, CREDIT]
    group = dict.fromkeys(spreads, SPREADS) | dict.fromkeys(growth, GROWTH)
    pairs = _pairs(given, [*names, *market.spreads, SPREADS, GROWTH], {*market.curves, SPREADS})
    defaults = _pairs(DEFAULT_CORRELATIONS, [*names, SPREADS, GROWTH], set())

    def between(one: str, other: str) -> float:
        if one == other or {one, other} <= {RATE, *spreads}:
            return market.correlation(one, other)
        keys = list(product((one, group.get(one, "")), (other, group.get(other, ""))))
        mixed = {pairs[key] for key in keys[1:3] if key in pairs}
        if keys[0] not in pairs and len(mixed) > 1:
            raise InputError(f'correlations: two entries cover "{one}" with "{other}". Give it.')
        found = (table[key] for table in (pairs, defaults) for key in keys if key in table)
        return next(found, 0.0)

    matrix = np.array([[between(one, other) for other in names] for one in names])
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -1e-10:
        worst = ", ".join(names[at] for at in np.argsort(-np.abs(vectors[:, 0]))[:3])
        raise InputError(
            f"The correlations cannot all hold at once (their matrix has an eigenvalue of "
            f"{values[0]:.3g}). Those among {worst} disagree most. Pairs that are not given take "
            "defaults, which may need setting too."
        )
    return matrix


def _pairs(
    table: Correlations, known: Sequence[str], the_markets: set[str]
) -> dict[tuple[str, str], float]:
    check_type("correlations", table, Mapping, "a table keyed by name")
    pairs: dict[tuple[str, str], float] = {}
    for one, row in table.items():
        check_type(f"correlations.{one}", row, Mapping, "a table keyed by name")
        for other, value in row.items():
            for name in (one, other):
                check_choice("correlations", name, known)
            label = f"The correlation of {one} with {other}"
            if {one, other} <= the_markets:
                raise InputError(f"{label} belongs to the market. Set it there.")
            check_number(label, value, 1 if one == other != GROWTH else -1, 1)
            if pairs.setdefault((one, other), value) != value:
                raise InputError(f"{label} is given twice, with different values.")
            pairs[other, one] = value
    return pairs
