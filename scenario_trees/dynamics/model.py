"""The seam for market models: a `MarketModel` steps one `MarketState` to the next."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.errors import InputError
from scenario_trees.market.curves import Curve
from scenario_trees.market.market import RATE, Market, spread_names
from scenario_trees.market.ratings import GOVERNMENT

_DAY = 1 / 365


class Shock(NamedTuple):
    """What a step adds to an extended Vasicek factor or, if `integral`, to its integral.

    The factor begins to revert `delay` years into the step.
    """

    factor: str
    volatility: float = 1.0
    reversion: float = 0.0
    integral: bool = False
    delay: float = 0.0


@dataclass(frozen=True, eq=False)
class MarketState:
    """The market at a block of nodes that share one date. Arrays have a row for each node.

    A model gives the first with `MarketModel.start`, and makes each later one with `moved`.

    Parameters
    ----------
    model : MarketModel
        The model that gives `x` its meaning.
    time : float
        Years from the valuation date.
    x : numpy.ndarray
        (nodes, width): all that the model carries from one date to the next.
    cash_growth : numpy.ndarray
        (nodes,): what 1 of cash at the previous date has become.
    previous : float, default 0
        The previous date, in years from the valuation date.

    Examples
    --------
    >>> import numpy as np
    >>> state = alm.MarketState(None, 0.0, np.zeros((2, 1)), np.ones(2))
    >>> later = state.moved(0.5, state.x + 0.01, np.array([1.02, 1.03]))
    >>> later.previous, later.take(np.array([1])).cash_growth
    (0.0, array([1.03]))
    """

    model: MarketModel
    time: float
    x: Floats
    cash_growth: Floats
    previous: float = 0.0

    def __len__(self) -> int:
        return len(self.x)

    def moved(self, end: float, x: Floats, cash_growth: Floats) -> MarketState:
        """The state of the same nodes a step later.

        Parameters
        ----------
        end : float
            The new date, in years from the valuation date.
        x : numpy.ndarray
            (nodes, width) at that date.
        cash_growth : numpy.ndarray
            (nodes,): what 1 of cash has become over the step.

        Returns
        -------
        MarketState
            What `MarketModel.step` hands back.
        """
        return MarketState(self.model, end, x, cash_growth, self.time)

    def take(self, nodes: Ints | slice) -> MarketState:
        """Some of the nodes.

        Parameters
        ----------
        nodes : numpy.ndarray or slice
            Their positions, which may repeat.

        Returns
        -------
        MarketState
            With a row for each of them.
        """
        return replace(self, x=self.x[nodes], cash_growth=self.cash_growth[nodes])

    def log_discount(self, curve: str, ahead: Floats | Sequence[float]) -> Floats:
        """The logarithms of discount factors.

        Parameters
        ----------
        curve : str
            "rate" for the government curve, or a key of the market's spreads for that curve
            plus the spread. `MarketModel.curve_of` gives a rating's.
        ahead : sequence of float
            Times of payment, in years from this state's date.

        Returns
        -------
        numpy.ndarray
            (nodes, times).
        """
        return self.model.log_discount(self, curve, np.asarray(ahead, dtype=float))

    def level(self, name: str) -> Floats:
        """An index that is 1 on the valuation date.

        Parameters
        ----------
        name : str
            "inflation" for consumer prices, or a growth asset's name for its total return.

        Returns
        -------
        numpy.ndarray
            (nodes,).

        Raises
        ------
        InputError
            If the model has no such index.
        """
        return self.model.level(self, name)


Valuer = Callable[[MarketState], Floats]
"""From the market at some nodes to (nodes, assets) values."""


class MarketModel(ABC):
    """How curves and cash move. Pass a subclass as ``Market(..., model=)`` to use it in any job.

    A subclass needs `dimensions`, `step` and `log_discount`, and sets `width` if it carries more
    than one number at a node. The other methods have defaults that follow from those three. A
    model overrides them to be faster, or to offer more.

    Parameters
    ----------
    market : Market
        The curves on the valuation date, which the model must reprice.
    ratings : sequence of str, default ()
        The ratings whose curves will be asked for.

    Attributes
    ----------
    names : tuple of str
        Its curves: "rate", and then the keys of the spreads that `ratings` need.
    width : int
        The columns of `MarketState.x`, which all start at zero. It is 1 by default.

    Raises
    ------
    InputError
        If the market has no spread for one of `ratings`.

    Examples
    --------
    >>> import numpy as np
    >>> class Forwards(alm.MarketModel):
    ...     def dimensions(self, start, end):
    ...         return 0
    ...     def step(self, state, end, normals):
    ...         growth = np.exp(-state.log_discount("rate", [end - state.time]))
    ...         return state.moved(end, state.x, growth[:, 0])
    ...     def log_discount(self, state, curve, ahead):
    ...         return state.x + self.log_forward(curve, state.time, ahead)
    >>> market = alm.Market("2026-06-30", 0.04, model=Forwards)
    >>> bond = alm.Bond("gilt", "GOV", 0.04, "2030-06-30")
    >>> tree = alm.build_tree([bond], market, dates=["1y"], branches=[1])
    >>> tree.stages[1].cash_growth.round(4)
    array([1.04])
    """

    width = 1
    jump_frequency = 0.0
    """The fat-tailed model's jumps a year. A step's last normal gives their count."""

    def __init__(self, market: Market, ratings: Sequence[str] = ()) -> None:
        self.market = market
        self.names = (RATE, *dict.fromkeys(spread_names(market, ratings)))

    @abstractmethod
    def dimensions(self, start: float, end: float) -> int:
        """How many independent standard normals a step takes at each node.

        Parameters
        ----------
        start, end : float
            The step, in years from the valuation date.

        Returns
        -------
        int
            Zero or more.
        """

    @abstractmethod
    def step(self, state: MarketState, end: float, normals: Floats) -> MarketState:
        """Move each node to a later date. It must draw no random numbers of its own.

        Parameters
        ----------
        state : MarketState
            Where each node starts.
        end : float
            The later date, in years from the valuation date.
        normals : numpy.ndarray
            (nodes, dimensions): independent standard normals.

        Returns
        -------
        MarketState
            Made by ``state.moved``.
        """

    @abstractmethod
    def log_discount(self, state: MarketState, curve: str, ahead: Floats) -> Floats:
        """The logarithms of discount factors at each node.

        Parameters
        ----------
        state : MarketState
            The nodes.
        curve : str
            One of `names`.
        ahead : numpy.ndarray
            Times of payment, in years from the state's date.

        Returns
        -------
        numpy.ndarray
            (nodes, times).
        """

    def start(self) -> MarketState:
        """The market on the valuation date.

        Returns
        -------
        MarketState
            Of one node.
        """
        return MarketState(self, 0.0, np.zeros((1, self.width)), np.ones(1))

    def curve_of(self, rating: str | None) -> str:
        """The curve on which a rating's bonds are discounted.

        Parameters
        ----------
        rating : str or None
            "GOV" and None mean no credit risk.

        Returns
        -------
        str
            "rate", or a key of the market's spreads.
        """
        return RATE if rating in (None, GOVERNMENT) else spread_names(self.market, [rating])[0]

    def log_forward(self, curve: str, now: float, ahead: Floats) -> Floats:
        """The logarithms of the forward discount factors that the market's curves imply.

        Parameters
        ----------
        curve : str
            One of `names`.
        now : float
            The date to which payments are discounted, in years from the valuation date.
        ahead : numpy.ndarray
            Times of payment, in years from `now`.

        Returns
        -------
        numpy.ndarray
            (times,).
        """
        parts = [self.market.curves[name] for name in dict.fromkeys([RATE, curve])]
        return np.sum([e.log_discount(now + ahead) - e.log_discount(now) for e in parts], axis=0)

    def level(self, state: MarketState, name: str) -> Floats:
        """An index that is 1 on the valuation date. By default a model has none.

        Parameters
        ----------
        state : MarketState
            The nodes.
        name : str
            As for `MarketState.level`.

        Returns
        -------
        numpy.ndarray
            (nodes,).

        Raises
        ------
        InputError
            If the model has no such index.
        """
        raise InputError(f'This market has no model of "{name}". Give it `inflation`.')

    def break_even(self, state: MarketState, ahead: Floats) -> tuple[Floats, Floats, Floats]:
        """The growth in consumer prices that each node's curves imply. By default there is none.

        Parameters
        ----------
        state : MarketState
            The nodes.
        ahead : numpy.ndarray
            Years from the state's date.

        Returns
        -------
        base, surprise, reach : numpy.ndarray
            (times,), (nodes,) and (times,). The log of growth is base + surprise x reach.

        Raises
        ------
        InputError
            If the model has no inflation.
        """
        raise InputError("This market has no model of inflation. Give it `inflation`.")

    def short_rates(self, state: MarketState) -> Floats:
        """The short rate and the spreads over it, which a tree keeps as `Stage.rates`.

        Parameters
        ----------
        state : MarketState
            The nodes.

        Returns
        -------
        numpy.ndarray
            (nodes, names): continuously compounded yearly rates, by default over one day.
        """
        rates = np.hstack([state.log_discount(name, [_DAY]) for name in self.names]) / -_DAY
        rates[:, 1:] -= rates[:, :1]
        return rates

    def growth_since(self, state: MarketState, paid: Floats) -> Floats:
        """What 1 paid during the last step has become. By default cash grew evenly over it.

        Parameters
        ----------
        state : MarketState
            The nodes at the end of the step.
        paid : numpy.ndarray
            (nodes,), or one for all: the date of payment, in years from the valuation date.

        Returns
        -------
        numpy.ndarray
            (nodes,).
        """
        return state.cash_growth ** ((state.time - paid) / (state.time - state.previous))

    def valuer(self, time: float, curve: str, dates: Floats, amounts: Floats) -> Valuer:
        """Prepare to value later payments at many nodes.

        Parameters
        ----------
        time : float
            The nodes' date, in years from the valuation date.
        curve : str
            One of `names`.
        dates : numpy.ndarray
            When the payments are due, in years from the valuation date, rising.
        amounts : numpy.ndarray
            (dates, assets).

        Returns
        -------
        callable
            From a `MarketState` to (nodes, assets) values.
        """
        return lambda state: np.exp(state.log_discount(curve, dates - time)) @ amounts

    def grower(self, start: float, end: float, dates: Floats, amounts: Floats) -> Valuer:
        """Prepare to grow a step's payments to its end, with cash, at many nodes.

        Parameters
        ----------
        start, end : float
            The step, in years from the valuation date.
        dates : numpy.ndarray
            When the payments are made, in years from the valuation date, rising.
        amounts : numpy.ndarray
            (dates, assets).

        Returns
        -------
        callable
            From the `MarketState` at `end` to (nodes, assets) totals.
        """

        def grown(state: MarketState) -> Floats:
            growth = [self.growth_since(state, day) for day in dates[:, None]]
            return np.reshape(growth, (len(dates), len(state))).T @ amounts

        return grown

    def shocks(self, start: float, end: float) -> dict[Shock, Floats]:
        """The Gaussian shocks that a step makes of its normals. By default it names none.

        Inflation, growth assets and the credit factor can be correlated with a model only through
        the shocks that it names. Trees also use them to put the normals that matter most first.

        Parameters
        ----------
        start, end : float
            The step, in years from the valuation date.

        Returns
        -------
        dict
            For each `Shock`, its (dimensions,) weights on the normals. Those to integrals are the
            parts of the short rate.
        """
        return {}

    def facts(self, moving: bool = True) -> list[tuple[str, str]]:
        """Its assumptions, for `alm check` and reports.

        Parameters
        ----------
        moving : bool, default True
            If False, only the curves are described.

        Returns
        -------
        list of (str, str)
            Labels and what they say. The curves come first, in the order of `names`.
        """
        labels = ["Government curve", *(f"{name} spread" for name in self.names[1:])]
        words = (_curve_words(self.market.curves[name]) for name in self.names)
        return [*zip(labels, words, strict=True), *[("Market model", type(self).__name__)] * moving]


def log_break_even(state: MarketState, ahead: Floats) -> Floats:
    """(nodes, times): the growth in prices that each node's curves imply."""
    base, surprise, reach = state.model.break_even(state, ahead)
    return base + np.outer(surprise, reach)


def _curve_words(curve: Curve) -> str:
    if len(curve.times) == 2:
        return curve.description
    zeros = ", ".join(
        f"{-curve.log_discount(years) / years:.2%} at {years}y" for years in (1, 5, 10)
    )
    return f"{curve.description} (continuous zero rates {zeros})"
