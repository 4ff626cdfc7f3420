"""The curves on the valuation date, and the parameters of the processes that move them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import date
from typing import Any

from scenario_trees.errors import (
    InputError,
    about,
    check_choice,
    check_number,
    check_rate,
    check_type,
)
from scenario_trees.market.curve_roles import as_spread, as_yields
from scenario_trees.market.curves import Curve, Rates
from scenario_trees.market.dates import as_date
from scenario_trees.market.fat_tailed import FAT_TAILED, RATE_FACTORS, FatTailed
from scenario_trees.market.inflation import Inflation
from scenario_trees.market.ratings import find_rating
from scenario_trees.market.spreads import spread_over

RATE = "rate"
"""The name of the short rate among the factors. Spread factors are named by rating."""
_CORRELATION_KEYS = "spread_correlation", "rate_spread_correlation", "correlations"


@dataclass(frozen=True)
class Process:
    """An extended Vasicek process, dx = (theta(t) - reversion x) dt + volatility dW.

    Prices always use these risk-neutral dynamics. By default scenarios do too.

    Parameters
    ----------
    volatility : float
        Of the rate or spread, as a fraction a year, up to 0.25. So 0.01 is 100bp.
    reversion : float
        The speed of mean reversion, a year. Zero gives the Ho-Lee model.
    price_of_risk : float, default 0
        Scenarios drift by this many volatilities a year. Below zero it gives bonds a term
        premium.
    real_world_reversion : float, optional
        Replaces `reversion` in scenarios, under the same theta, as in equation 2 of Jobst,
        Mitra and Zenios (2006).

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> market = alm.Market("2026-06-30", 0.04, processes={"rate": alm.Process(0.008, 0.05)})
    >>> market.process("rate").volatility
    0.008
    """

    volatility: float
    reversion: float
    _: KW_ONLY
    price_of_risk: float = 0.0
    real_world_reversion: float | None = None

    def __post_init__(self) -> None:
        check_rate("volatility", self.volatility, 0, 0.25)
        check_number("reversion", self.reversion, 0, 50)
        check_number("price_of_risk", self.price_of_risk, -10, 10)
        if self.real_world_reversion is not None:
            check_number("real_world_reversion", self.real_world_reversion, 0, 50)


# Jobst, Mitra and Zenios (2006), Table 2. It has no CCC column, so CCC repeats B.
PAPER_PROCESSES = {
    RATE: Process(0.009, 0.022),
    "AAA": Process(0.004, 0.0001),
    "AA": Process(0.008, 0.0001),
    "A": Process(0.012, 0.0001),
    "BBB": Process(0.02, 0.0001),
    "BB": Process(0.025, 0.0001),
    "B": Process(0.03, 0.0001),
    "CCC": Process(0.03, 0.0001),
}


def paper_process(factor: str) -> Process | None:
    found = find_rating(factor, tuple(PAPER_PROCESSES))
    return None if found is None else PAPER_PROCESSES[found]


@dataclass(frozen=True, eq=False)
class Market:
    """The government curve and each rating's spread on the valuation date, and how they move.

    Parameters
    ----------
    as_of : datetime.date or str
        The valuation date. Text is an ISO date.
    curve : Curve, float or mapping
        The government curve. Bare rates, one or by tenor, are annually compounded zero rates,
        as fractions.
    spreads : mapping, optional
        A curve for each rating of the transition matrix. Government bonds need none. A spread is
        continuously compounded unless its `Curve` was given another compounding, and is then added
        to the government rate on that compounding. A `Curve` with ``holds="yields"`` gives its
        excess over the government curve.
    processes : mapping of str to Process, optional
        By "rate" and the keys of `spreads`. The defaults are Table 2 of Jobst, Mitra and Zenios
        (2006).
    spread_correlation : float, default 0.8
        Between the changes in any two spreads.
    rate_spread_correlation : float, default 0
        Between the changes in the short rate and in any spread.
    correlations : mapping, optional
        Single pairs, as in ``{"rate": {"BBB": -0.3}}``, which come before those two figures.
    model : str, FatTailed or type, default "gaussian"
        What moves the curves. "fat-tailed" is the one whose risk figures hold on real history,
        and a `FatTailed` sets its parameters. "gaussian" is the paper's, and the four arguments
        above are its parameters. Or give a subclass of `MarketModel` of your own, or anything
        that makes one from a market and a list of ratings.
    inflation : Inflation, Curve, float or mapping, optional
        Break-even inflation, which index-linked bonds and inflation swaps need. Anything but an
        `Inflation` is taken as the curve of one.

    Raises
    ------
    InputError
        If a curve cannot be built, a name is not known, or a correlation is out of range. Also
        if a spread seems to be a yield, or the government curve a spread, or if the fat-tailed
        model is given a parameter of the Gaussian one.

    Examples
    --------
    >>> market = alm.Market("2026-06-30", {"1y": 0.035, "10y": 0.042}, {"A": 0.009, "BBB": 0.015})
    >>> market.correlation("A", "BBB")
    0.8
    """

    as_of: date
    curve: Curve | Rates
    spreads: Mapping[str, Curve | Rates] = field(default_factory=dict)
    _: KW_ONLY
    processes: Mapping[str, Process] = field(default_factory=dict)
    spread_correlation: float = 0.8
    rate_spread_correlation: float = 0.0
    correlations: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    model: str | FatTailed | Callable[..., Any] = "gaussian"
    inflation: Inflation | None = None
    curves: Mapping[str, Curve] = field(init=False, repr=False)
    """Each factor's curve, by the factor's name."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "as_of", as_date("as_of", self.as_of))
        if self.model is FatTailed:
            raise InputError("model must be made first: write FatTailed(), with its brackets.")
        if not callable(self.model) and not isinstance(self.model, FatTailed):
            check_type("model", self.model, str, "a name, or a subclass of MarketModel itself")
            check_choice("model", self.model, ["gaussian", FAT_TAILED])
        for table in ("spreads", "processes"):
            check_type(table, getattr(self, table), Mapping, "a table keyed by name")
        with about("curve"):
            curves = {RATE: as_yields(_curve(self.curve, "annual"), bool(self.spreads))}
        given = {}
        for rating, spread in self.spreads.items():
            check_type("Each rating in spreads", rating, str, "text")
            if rating == RATE:
                raise InputError(f'spreads: "{RATE}" names the short rate, not a rating.')
            with about(f"spreads.{rating}"):
                given[rating] = _curve(spread, "continuous")
        for rating in given:
            with about(f"spreads.{rating}"):
                curves[rating] = spread_over(curves[RATE], as_spread(rating, curves[RATE], given))
        object.__setattr__(self, "curves", curves)
        if self.inflation is not None:
            with about("inflation"):
                if not isinstance(self.inflation, Inflation):
                    object.__setattr__(self, "inflation", Inflation(self.inflation))
                self.inflation.extended()
        check_number("spread_correlation", self.spread_correlation, -1, 1)
        check_number("rate_spread_correlation", self.rate_spread_correlation, -1, 1)
        for factor, process in self.processes.items():
            check_choice("processes", factor, curves)
            check_type(f"processes.{factor}", process, Process, "a Process(volatility, reversion)")
        correlation_pairs(self.correlations, [*curves])
        if terms := self.fat_tailed:
            refuse_gaussian_keys(moving_keys(self))
            correlation_pairs(terms.correlations, [*RATE_FACTORS, *given])
            used = {find_rating(rating, tuple(terms.spread_volatilities)) for rating in given}
            for rating in terms.spread_volatilities.keys() - used:
                check_choice("spread_volatilities", rating, given)

    @property
    def fat_tailed(self) -> FatTailed | None:
        """The parameters of the fat-tailed model, if that is the `model`."""
        if isinstance(self.model, FatTailed):
            return self.model
        return FatTailed() if self.model == FAT_TAILED else None

    def process(self, factor: str) -> Process:
        """A factor's process, which is the paper's unless one was given.

        Parameters
        ----------
        factor : str
            "rate", or a key of `spreads`.

        Returns
        -------
        Process
            Its volatility and mean reversion.

        Raises
        ------
        InputError
            If the factor has neither.
        """
        if process := self.processes.get(factor) or paper_process(factor):
            return process
        raise InputError(
            f'The spread of "{factor}" has no default volatility. Give it one under `processes`.'
        )

    def correlation(self, first: str, second: str) -> float:
        """The correlation between the changes in two factors.

        Parameters
        ----------
        first, second : str
            "rate", or keys of `spreads`.

        Returns
        -------
        float
            From -1 to 1.
        """
        if first == second:
            return 1.0
        for one, other in ((first, second), (second, first)):
            if other in self.correlations.get(one, {}):
                return self.correlations[one][other]
        return self.rate_spread_correlation if RATE in (first, second) else self.spread_correlation


def correlation_pairs(
    table: Mapping[str, Mapping[str, float]], known: Sequence[str], groups: Sequence[str] = ()
) -> dict[tuple[str, str], float]:
    """Each pair in `table`, both ways round. Only `groups` may differ from 1 with themselves."""
    check_type("correlations", table, Mapping, "a table keyed by name")
    pairs: dict[tuple[str, str], float] = {}
    for one, row in table.items():
        check_type(f"correlations.{one}", row, Mapping, "a table keyed by name")
        for other, value in row.items():
            check_choice("correlations", one, known)
            check_choice("correlations", other, known)
            label = f"The correlation of {one} with {other}"
            check_number(label, value, 1 if one == other and one not in groups else -1, 1)
            if pairs.setdefault((one, other), value) != value:
                raise InputError(f"{label} is given twice, with different values.")
            pairs[other, one] = value
    return pairs


def moving_keys(market: Market) -> list[str]:
    """Those that say how the market moves, and that differ from their defaults."""
    keys = "model", "processes", *_CORRELATION_KEYS
    return [key for key in keys if getattr(market, key) != getattr(Market, key, {})]


def refuse_gaussian_keys(given: Iterable[str]) -> None:
    """Any of the keys that were `given` beside the fat-tailed model."""
    instead = dict.fromkeys(_CORRELATION_KEYS, "`correlations`")
    instead["processes"] = "`rate_volatilities`, `spread_volatilities` or `term_premium`"
    for key in (key for key in given if key in instead):
        raise InputError(
            f"`{key}` is a parameter of the Gaussian model. Remove it, and the fat-tailed model "
            f"takes its defaults from history. To change those, give {instead[key]} under "
            "[market.fat_tailed], or in FatTailed."
        )


def spread_names(market: Market, ratings: Sequence[str]) -> list[str]:
    """The key of each rating's spread. A notch without one takes its letter grade's."""
    found = [find_rating(rating, tuple(market.spreads)) or "" for rating in ratings]
    if missing := [rating for rating, key in zip(ratings, found, strict=True) if not key]:
        raise InputError(
            f"spreads: none is given for {', '.join(missing)}. Every rating in the "
            "transition matrix needs one, because bonds can migrate there."
        )
    return found


def _curve(given: Curve | Rates, compounding: str) -> Curve:
    return given if isinstance(given, Curve) else Curve.zero(given, compounding)
