"""Limits on a fund's durations and yield: bounds of its own, or a range round its index's."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from models.limits.conditions import (
    Condition,
    Dates,
    Limit,
    as_list,
    drift_notes,
    trading_stages_at,
)
from models.limits.ranges import Active, Range, Ratios
from models.programme.accounts import Accounts
from models.programme.affine import Affine, Amounts, totals
from models.programme.fund import Setting
from scenario_trees.analytics.key_rates import TENORS, key_years
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError, check_number

_YEARS = "Durations are in years."
_RATES = 'A bare number is a fraction: 15bp is 0.0015, or "15bp".'


@dataclass(frozen=True, kw_only=True)
class _Characteristic(Limit):
    """A mean by market value over the whole fund, with its cash, short positions and swaps."""

    active: Active = None
    min: float | None = None
    max: float | None = None
    at: Dates = None

    _figure: ClassVar[str]
    _units: ClassVar[tuple[str, str]] = "years", "years"
    """Of its own levels, and of those against the index."""
    _most: ClassVar[tuple[float, float]] = 200, 200

    def __post_init__(self) -> None:
        hint = _YEARS if self._units[0] == "years" else _RATES
        checks = (partial(check_number, low=-most, high=most, hint=hint) for most in self._most)
        self._range.check(*checks)

    @property
    def name(self) -> str:
        """What results and errors call the limit."""
        return self.type.replace("-duration", " duration").replace("dts", "DTS")

    def conditions(self, setting: Setting) -> list[Condition]:
        exposures = setting.exposures_for(rule := f"A limit on {self.name}")
        exposures.check(rule)
        notes = exposures.notes(trading_stages_at(setting, self.at, self.name))
        own = {"unit": self._units[0], "notes": notes + drift_notes(self, setting)}
        return self._range.conditions(self, setting, self._ratios, self._units[1], **own)

    @property
    def _range(self) -> Range:
        return Range(self.type, self.min, self.max, self.active)

    def _by_asset(self, setting: Setting, stage: int) -> tuple[Sequence[str], Floats, Floats]:
        """The figures' names; (nodes, assets, figures) each asset's; and (nodes,) that of cash."""
        exposures, now = setting.exposures_for(self.name), setting.tree.stages[stage]
        cash = exposures.cash_yield(now) if self._figure == "yield" else np.zeros(len(now))
        return [""], exposures.figure(self._figure, now)[..., None], cash

    def _ratios(self, accounts: Accounts, stage: int) -> Ratios:
        setting, swaps = accounts.setting, accounts.setting.tree.by_notional
        held, worth = accounts.holdings(stage), accounts.invested(stage)
        names, figures, cash = self._by_asset(setting, stage)
        nodes, assets, count = figures.shape
        node = np.repeat(np.arange(nodes), assets)

        def summed(amounts: Amounts, weights: Floats) -> Amounts:
            flat = np.broadcast_to(weights, (nodes, assets)).ravel()
            return totals(amounts, np.where(flat != 0, node, -1), flat, nodes)

        # Cash is what is invested less the holdings, so that a job without it need not give it.
        over = np.where(swaps[:, None], figures, figures - cash[:, None, None])
        parts = [summed(held, each * ~swaps) + worth * cash for each in np.moveaxis(over, -1, 0)]
        if swaps.any():
            notional, worth = accounts.notional(stage), worth + summed(held, 1.0 * swaps)
            parts = [e + summed(notional, over[..., at] * swaps) for at, e in enumerate(parts)]

        def index() -> Floats:
            return (np.einsum("na,nak->kn", setting.index_weights(stage), over) + cash).ravel()

        amount = Affine.stack(parts) if isinstance(held, Affine) else np.concatenate(parts)
        base = worth[np.tile(np.arange(nodes), count)]
        return Ratios(amount, base, index, np.repeat(np.arange(count), nodes), names)


@dataclass(frozen=True, kw_only=True)
class Duration(_Characteristic):
    """The fund's effective duration after trading, as `analyse` reports it.

    Cash counts at none, a short position against the rest, and a swap by its notional.

    Parameters
    ----------
    active : float, pair or mapping, optional
        Years either side of the index. Or a pair from below it to above, such as [-0.5, 0.25]. Or
        a mapping with "min", "max" or both, for the fund's less the index's.
    min, max : float, optional
        Years, for the fund's own figure. One of the three is needed.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, every date that trades.

    Raises
    ------
    InputError
        If a level is out of range, or `min` is above `max`.

    Examples
    --------
    >>> ends = {"short": "2028-06-30", "long": "2036-06-30"}
    >>> bonds = [alm.Bond(name, "GOV", 0.04, end) for name, end in ends.items()]
    >>> tree = alm.build_tree(bonds, alm.Market("2026-06-30", 0.04), dates=["1y"], branches=[8])
    >>> limits, index = [alm.Duration(active=0.5)], {"short": 0.5, "long": 0.5}
    >>> goal = alm.MinCVaR(target_return=0.0)
    >>> plan = alm.optimise(tree, goal, limits, cash=100, index=index, validate=False)
    >>> plan.limits.loc[0, "furthest"], round(float(plan.limits.loc[0, "value"]), 6)
    ('below the index', 0.5)
    """

    type = "duration"
    _figure = "effective_duration"


@dataclass(frozen=True, kw_only=True)
class KeyRateDuration(_Characteristic):
    """Each of the fund's key-rate durations after trading. They sum to its effective duration.

    Parameters
    ----------
    active : float, pair or mapping, optional
        Years either side of the index, or a range as for `Duration`.
    min, max : float, optional
        Years, for the fund's own figures. One of the three is needed.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, every date that trades.
    tenors : list of str or float, optional
        The key rates among which duration is shared. By default they are those of `analyse`: 6m,
        1y, 2y, 3y, 5y, 7y, 10y, 20y and 30y.
    of : str or list of str, optional
        Those of `tenors` that have the limit, each by itself. By default, all.

    Raises
    ------
    InputError
        If a level is out of range, `tenors` do not rise, or `of` is not among them.

    Examples
    --------
    >>> alm.KeyRateDuration(active=0.05, tenors=["2y", "10y", "30y"], of="30y").name
    'key-rate duration at 30y'
    """

    tenors: Sequence[str | float] | None = None
    of: str | float | Sequence[str | float] | None = None

    type = "key-rate-duration"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._chosen()

    @property
    def name(self) -> str:
        """What results and errors call the limit."""
        return "key-rate duration" + f" at {', '.join(self._chosen())}" * (self.of is not None)

    @property
    def _keys(self) -> dict[str, float]:
        return key_years(TENORS if self.tenors is None else self.tenors)

    def _chosen(self) -> list[str]:
        keys, given = self._keys, list[Any](as_list(self.of))
        if self.of is None:
            return [*keys]
        if not given:
            raise InputError("`of` needs at least one tenor.")
        wanted = [label for each in given for label in key_years([each])]
        for label in wanted:
            if label not in keys:
                raise InputError(
                    f"of: {label} is not one of `tenors`, which are {', '.join(keys)}."
                )
        return [label for label in keys if label in wanted]

    def _by_asset(self, setting: Setting, stage: int) -> tuple[Sequence[str], Floats, Floats]:
        keys, chosen, now = self._keys, self._chosen(), setting.tree.stages[stage]
        every = setting.exposures_for(self.name).key_rates(tuple(keys.values()), now)
        return chosen, every[..., [label in chosen for label in keys]], np.zeros(len(now))


@dataclass(frozen=True, kw_only=True)
class SpreadDuration(_Characteristic):
    """The fund's spread duration after trading. Government bonds, swaps and cash have none.

    Parameters
    ----------
    active : float, pair or mapping, optional
        Years either side of the index, or a range as for `Duration`.
    min, max : float, optional
        Years, for the fund's own figure. One of the three is needed.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, every date that trades.

    Raises
    ------
    InputError
        If a level is out of range, or `min` is above `max`.

    Examples
    --------
    >>> alm.SpreadDuration(active=[-0.5, 0.25]).name
    'spread duration'
    """

    type = "spread-duration"
    _figure = "spread_duration"


@dataclass(frozen=True, kw_only=True)
class DTS(_Characteristic):
    """The fund's spread duration times spread after trading.

    Spreads are fractions, so five years at 140bp is 0.07, which results show as 700bp.

    Parameters
    ----------
    active : float, pair or mapping, optional
        The most either side of the index, or a range as for `Duration`.
    min, max : float, optional
        For the fund's own figure. One of the three is needed.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, every date that trades.

    Raises
    ------
    InputError
        If a level is out of range, or `min` is above `max`.

    Examples
    --------
    >>> alm.DTS(active=0.005).name
    'DTS'
    """

    type = "dts"
    _figure, _units, _most = "dts", ("rate", "rate"), (1, 1)


@dataclass(frozen=True, kw_only=True)
class Yield(_Characteristic):
    """The fund's yield to worst after trading, with cash at the one-month government rate.

    Parameters
    ----------
    active : float, pair or mapping, optional
        A fraction either side of the index, or a range as for `Duration`.
    min, max : float, optional
        Fractions, for the fund's own figure. One of the three is needed.
    at : date, tenor or years, or a list of them, optional
        The dates at which it applies. By default, every date that trades.

    Raises
    ------
    InputError
        If a level is out of range, or `min` is above `max`.

    Examples
    --------
    >>> alm.Yield(active={"min": 0.001}).name  # at least 10bp more than the index yields
    'yield'
    """

    type = "yield"
    _figure, _units, _most = "yield", ("share", "rate"), (0.5, 0.1)
