"""The seam for instruments: a `Security` has the terms, and its `Instrument` values it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from scenario_trees.arrays import Flags, Floats, Ints, Own
from scenario_trees.credit.credit import Credit, default_share
from scenario_trees.credit.migration import Migration
from scenario_trees.credit.seniority import Recoveries, Tied
from scenario_trees.dynamics.model import MarketModel, MarketState
from scenario_trees.sampling.draws import Draws, with_exact_shares


@dataclass(frozen=True)
class Asset:
    """What limits and costs may know of an asset. `rating` is that on the valuation date.

    `listed_as` has the other names that its file gave its issuer, as `joined_names` writes them.
    `implied_spread` is its issuer's spread, if that implied its rating. An asset that is held
    `by_notional` is measured by its units, since its value may be zero or less.
    """

    name: str
    issuer: str = ""
    rating: str = ""
    sector: str = ""
    listed_as: str = ""
    implied_spread: float | None = None
    by_notional: bool = False


class Security(ABC):
    """The terms of one thing that a fund can hold, such as a `Bond` or an `AssetClass`.

    To add a type, write a frozen dataclass that inherits from this one. Give it the fields `id`
    and `rating`, any terms of its own, and the `instrument` that values it. It then goes wherever
    a list of bonds or of asset classes does.

    Attributes
    ----------
    id : str
        Its name, which no other may share.
    rating : str or None
        On the transition matrix's scale. "GOV" and None mean no credit risk.
    issuer : str
        Securities of one issuer migrate together. By default each is its own issuer.
    sector, seniority : str
        For correlation models, limits and recovery. They are empty by default.
    pooled : bool
        Whether it stands for very many issuers on the same terms. It does not by default.
    by_notional : bool
        Whether it is held by notional, as a swap is, and so may be worth zero or less while it
        lasts. By default it is held by market value.

    Examples
    --------
    >>> isinstance(alm.Bond("north", "A", 0.05, "2030-03-15"), alm.Security)
    True
    """

    id: str
    rating: str | None
    issuer: str = ""
    sector: str = ""
    seniority: str = ""
    pooled: bool = False
    by_notional: bool = False

    @property
    @abstractmethod
    def instrument(self) -> type[Instrument]:
        """The class that values it. A subclass may set this as a plain class attribute."""

    def describe(self) -> str:
        """Its terms in words, for `alm check` and reports.

        Returns
        -------
        str
            By default, its ``repr``.
        """
        return repr(self)


@dataclass(frozen=True, eq=False)
class InstrumentGroup:
    """Securities of one type and one kind of credit risk: none, single issuers' or one pool's."""

    terms: Sequence[Any]
    model: MarketModel
    credit: Credit
    scale: Sequence[str]
    rating: Ints
    """Each one's position on `scale` on the valuation date, or -1 for no credit risk."""
    obligor: Ints
    """Each one's place in the copula, or -1."""
    single: bool
    recoveries: Recoveries
    specific: Any = None
    """Sparse (`Step.specific`, securities): each log spread's own move in a year, if it has one."""

    @property
    def curves(self) -> list[str]:
        """Each rating's curve. The last is the government's, which a `rating` of -1 picks."""
        return [self.model.curve_of(rating) for rating in (*self.scale, None)]


@dataclass(frozen=True, eq=False)
class Advance:
    """What one step does to some securities, per unit held. Arrays are (nodes, securities).

    Parameters
    ----------
    price : numpy.ndarray
        The value at the end of the step, after its payments. Credit VaR takes any value. In a
        plan, zero means matured or defaulted and less is refused, unless the security is held
        `by_notional`.
    income : numpy.ndarray or float, default 0
        The step's payments, grown with cash to its end.
    own : mapping of str to numpy.ndarray, optional
        What the next step needs, with a row for each node.
    moves : numpy.ndarray, optional
        (parents, ratings, ratings + 1): the expected shares of pools that moved, for diagnostics.
    correction : numpy.ndarray, optional
        The relative changes that made expected values exact, for a tree's notes.
    alive : numpy.ndarray or bool, default True
        For securities held `by_notional`, whether each still runs at the end of the step.

    Examples
    --------
    >>> import numpy as np
    >>> alm.Advance(price=np.ones((3, 1)), income=0.05).own
    {}
    """

    price: Floats
    income: Floats | float = 0.0
    own: Own = field(default_factory=dict)
    moves: Floats | None = None
    correction: Floats | None = None
    alive: Flags | bool = True


@dataclass(frozen=True, eq=False)
class CreditEvents:
    """What befell the issuers of some securities in one step. The generator makes it.

    Parameters
    ----------
    group : InstrumentGroup
        The securities.
    migration : Migration
        The step's transition matrix and copula, given what each node knows of the credit cycle.
    draws : Draws
        The step's draws at each node.
    opening : numpy.ndarray
        (nodes, issuers): the rating of every single issuer at the start of the step.

    Examples
    --------
    >>> class Claims(alm.Instrument):
    ...     def advance(self, before, after, credit_events, own):
    ...         return alm.Advance(1 - credit_events.defaulted, credit_events.recovered(after, 1))
    """

    group: InstrumentGroup
    migration: Migration
    draws: Draws
    opening: Ints

    @cached_property
    def ratings(self) -> Ints:
        """(nodes, securities): positions on the matrix's scale at the end of the step.

        One past its end is default, and -1 is no credit risk. A pool keeps its first rating.
        """
        if self.group.single:
            return self.draws.ratings[:, self.group.obligor]
        return np.broadcast_to(self.group.rating, (len(self.opening), len(self.group.rating)))

    @cached_property
    def defaulted(self) -> Floats:
        """(nodes, securities): the share that defaulted in this step.

        It is 0 or 1 for a single issuer. For a pool it is the share of the issuers that began the
        step in the pool's first rating.
        """
        group, default = self.group, self.migration.default
        if group.single:
            return (self.ratings == default) * (self.opening[:, group.obligor] != default) * 1.0
        if group.rating[0] < 0:
            return np.zeros(self.ratings.shape)
        return self.shares(group.rating)[..., -1]

    @property
    def tied(self) -> Tied:
        """The tie of mean recoveries to the credit factors at each node, or None."""
        copula, group = self.migration.copula, self.group
        if not copula.tie or group.rating[0] < 0:
            return None
        return copula.tie, copula.scores(self.draws.credit, group.obligor)

    def shares(self, ratings: Ints) -> Floats:
        """Where a pool's issuers move. In a matched tree, siblings average to the matrix.

        Parameters
        ----------
        ratings : numpy.ndarray
            The positions on the matrix's scale from which they start.

        Returns
        -------
        numpy.ndarray
            (nodes, ratings, scale + 1): the shares that end in each rating, and in default.
        """
        draws, obligor = self.draws, self.group.obligor[0]
        shares = self.migration.conditional(draws.credit, obligor, ratings)
        if draws.default_draws is not None:
            return shares
        odds = self.migration.odds(ratings, np.full(len(ratings), obligor), len(draws.probability))
        return with_exact_shares(shares, odds, ratings, draws.probability)

    def recovered(self, after: MarketState, lost: Floats | float) -> Floats:
        """What this step's defaults pay, under the study's recovery and default timing.

        Parameters
        ----------
        after : MarketState
            The market at the end of the step.
        lost : numpy.ndarray or float
            (nodes, securities): what a unit of par would then have been worth without default.

        Returns
        -------
        numpy.ndarray
            (nodes, securities): cash at the end of the step, per unit of par that began it.
        """
        group, drawn, shape = self.group, self.draws.default_draws, self.defaulted.shape
        lost, timing = np.broadcast_to(lost, shape), group.credit.default_timing

        def growth(state: MarketState, uniform: Floats) -> Floats:
            paid = after.previous + (after.time - after.previous) * default_share(timing, uniform)
            return state.model.growth_since(state, paid)

        if drawn is None or not group.single:
            grown = growth(after, np.full(1, 0.5))[:, None]
            return self.defaulted * group.recoveries.expected(lost, grown, self.tied)
        cash, (node, place) = np.zeros(shape), np.nonzero(self.defaulted)
        time, share = drawn[node, group.obligor[place]].T
        grown = growth(after.take(node), time)
        cash[node, place] = group.recoveries.drawn(place, share, lost[node, place], grown)
        return cash


class Instrument(ABC):
    """Values all the securities of one type, at many nodes at once.

    A subclass needs only `advance`. The generator makes one for each kind of credit risk among
    its securities, and uses it alike for trees, whole paths and streamed blocks.

    Parameters
    ----------
    group : InstrumentGroup
        The securities, with the market model and the credit assumptions.

    Attributes
    ----------
    terms : sequence of Security
        The securities, in the order of every array's columns.
    durations : numpy.ndarray
        Their sensitivity to their curves in years, which only orders a tree's draws. It is 1 by
        default.
    z_spreads : mapping of str to float
        By id, the spread over its rating's curve that reprices each one with a market price.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> import numpy as np
    >>> class Deposits(alm.Instrument):
    ...     def advance(self, before, after, credit_events, own):
    ...         return alm.Advance(np.ones((len(after), 1)), after.cash_growth[:, None] - 1)
    >>> @dataclass(frozen=True)
    ... class Deposit(alm.Security):
    ...     id: str
    ...     rating = "GOV"
    ...     instrument = Deposits
    >>> market = alm.Market("2026-06-30", 0.04)
    >>> tree = alm.build_tree([Deposit("call")], market, dates=["1y"], branches=[50])
    >>> round(float(tree.stages[1].income.mean()), 3)
    0.04
    """

    def __init__(self, group: InstrumentGroup) -> None:
        self.group, self.terms = group, group.terms
        self.durations: Floats = np.ones(len(group.terms))
        self.z_spreads: dict[str, float] = {}

    def value(self, state: MarketState) -> Floats:
        """Prices on the valuation date. By default a unit costs 1, whatever the market.

        Parameters
        ----------
        state : MarketState
            The market as it stands or, at each node, as a stress has moved it.

        Returns
        -------
        numpy.ndarray
            (nodes, securities), with any accrued interest.
        """
        return np.ones((len(state), len(self.terms)))

    def opening(self) -> Own:
        """What `advance` is given as `own` in the first step. By default it is nothing.

        Returns
        -------
        mapping of str to numpy.ndarray
            Each array has one row.
        """
        return {}

    @abstractmethod
    def advance(
        self, before: MarketState, after: MarketState, credit_events: CreditEvents, own: Own
    ) -> Advance:
        """Take the securities through one step. It must draw no random numbers of its own.

        Parameters
        ----------
        before, after : MarketState
            The market at the start and the end of the step, at the same nodes.
        credit_events : CreditEvents
            The step's rating changes and defaults.
        own : mapping of str to numpy.ndarray
            What the last step handed on, or `opening`, with a row for each node.

        Returns
        -------
        Advance
            Prices, income, and what to hand on.
        """
