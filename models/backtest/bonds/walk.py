"""Walking funds through an index's snapshots: trade on what is known, then earn what followed."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from models.backtest.accounts import cost_rates
from models.backtest.bonds.attribution import CARRY, COSTS
from models.backtest.bonds.orders import DatedFund
from models.backtest.bonds.periods import IndexPeriod, index_periods
from models.backtest.bonds.policies import BondDecision, BondPolicy, OwnBondPolicy
from models.backtest.bonds.setup import HOLD, POLICY, SELL, BondSetup
from models.backtest.bonds.tracking import TrackIndex
from models.backtest.walk import FAILURES, naming
from models.errors import InfeasibleError, SolverError
from models.programme.dealing import Dealing
from models.progress import Progress
from models.tracking.universe import IndexUniverse
from scenario_trees.arrays import Flags, Floats
from scenario_trees.parallel import parallel_map

NOT_DUE = "not-due"
"""The status of a date between two rebalancings."""


@dataclass(frozen=True, eq=False)
class BondEntry:
    """One date's trades, and the period after it. Arrays are by the period's bonds."""

    decision: BondDecision
    period: IndexPeriod
    before: Floats
    after: Floats
    """Par, as `before` is."""
    cash: float
    """After the trades."""
    cost_rates: Floats
    forced: Flags
    """What a rule sold, whatever the policy."""
    counted: bool
    """Whether the trades count in the fund's return and turnover. The first purchase may not."""
    ex_ante: float
    ex_ante_without_default: float

    @property
    def invested(self) -> float:
        """The fund's value after the trades."""
        return float(self.after @ self.period.prices + self.cash)

    @property
    def weights(self) -> Floats:
        return self.after * self.period.prices / self.invested

    @property
    def dealt(self) -> Floats:
        """The value of each trade."""
        return np.abs(self.after - self.before) * self.period.prices

    @property
    def wealth(self) -> float:
        """The fund's value before the trades."""
        return self.invested + float(self.dealt @ self.cost_rates)

    @property
    def traded(self) -> float:
        return self.counted * float(self.dealt.sum()) / self.wealth

    @property
    def cost(self) -> float:
        return self.counted * float(self.dealt @ self.cost_rates) / self.wealth

    @property
    def gross(self) -> float:
        return float(self.weights @ self.period.returns) + self._from_cash

    @property
    def net(self) -> float:
        return (1 - self.cost) * (1 + self.gross) - 1

    def sources(self) -> Floats:
        """(sources, bonds and then cash): what each added to the fund's return less the index's.

        A cost also takes away what the money would have earned in the period.
        """
        found = np.pad(self.period.sources * (self.weights - self.period.weights), ((0, 0), (0, 1)))
        found[CARRY, -1] = self._from_cash
        paid = self.counted * self.dealt * self.cost_rates / self.wealth
        found[COSTS, :-1] = -paid * (1 + self.gross)
        return found + 0.0

    @property
    def _from_cash(self) -> float:
        return self.cash / self.invested * self.period.cash_return

    def at_end(self) -> tuple[dict[str, float], float]:
        """Par by id, and cash."""
        left, period = self.after * self.period.par_left, self.period
        par = {period.bonds[at].id: float(left[at]) for at in np.flatnonzero(left)}
        return par, self.cash * (1 + period.cash_return) + float(self.after @ period.receipts)


def walk_bonds(
    setup: BondSetup, executor: Executor | None = None, progress: Progress | None = None
) -> dict[str, list[BondEntry]]:
    """Each policy's accounts. The periods' valuations and the trackers go to `executor`."""
    books: dict[str, list[BondEntry]] = {name: [] for name in setup.policies}
    tell, count = progress or (lambda *_: None), len(setup.rebalancing)
    with closing(index_periods(setup, executor)) as periods:  # type: ignore[type-var]
        for number, due in enumerate(setup.rebalancing):
            tell("Running the policies", number, count)
            universe, period = next(periods)
            empty = unfunded(setup, universe, period.quoted)
            held = {n: own[-1].at_end() if own else ({}, setup.cash) for n, own in books.items()}
            opening = {name: _funded(setup, empty, period, *each) for name, each in held.items()}
            forced = _forced_sales(setup, period) & due
            funds = {name: fund.traded_to(fund.par * ~forced) for name, fund in opening.items()}
            decisions = _decisions(setup, funds, executor) if due else {}
            for name, fund in funds.items():
                decision = decisions.get(name, BondDecision(None, NOT_DUE))
                fund = fund if decision.par is None else fund.traded_to(decision.par)
                risk = universe.risk.quadratic.split(universe.active_par(fund.par, fund.cash))
                trades = opening[name].par, fund.par, fund.cash, fund.costs, forced
                counted, risks = (
                    bool(number or setup.count_opening_cost),
                    (risk.total, risk.without_default),
                )
                books[name].append(BondEntry(decision, period, *trades, counted, *risks))
    return books


def unfunded(setup: BondSetup, universe: IndexUniverse, quoted: Flags) -> DatedFund:
    """A fund with nothing but the opening cash, under the date's costs and rules."""
    names, known = universe.names, _bond_ids(setup)
    gone = known - {*names}
    ratings = [each.rating for each in universe.securities]
    costs, _ = cost_rates(names, ratings, _without(setup.transaction_costs, gone))
    dealing = Dealing.of(names, **{key: _without(e, gone) for key, e in setup.sizes.items()})
    barred = ~quoted | ((universe.weights == 0) & (setup.leavers != POLICY))
    par = np.zeros(len(names))
    return DatedFund(universe, par, setup.cash, costs, dealing, par > 0, barred)


def _bond_ids(setup: BondSetup) -> set[str]:
    """Those that a cost or a size names. Such a bond need not be there on every date."""
    given: Sequence[Any] = setup.transaction_costs, *setup.sizes.values()
    keys = {key for each in given if isinstance(each, Mapping) for key in each}
    return {key for key in keys if any(key in each.places for each in setup.snapshots)}


def _without(given: Any, keys: set[str]) -> Any:
    if not isinstance(given, Mapping):
        return given
    return {key: each for key, each in given.items() if key not in keys}


def _funded(
    setup: BondSetup, empty: DatedFund, period: IndexPeriod, held: Mapping[str, float], cash: float
) -> DatedFund:
    par = np.array([held.get(name, 0.0) for name in empty.universe.names])
    kept = _under_rule(setup, period, HOLD) & (par > 0)
    return replace(empty, par=par, cash=cash, locked=kept)


def _forced_sales(setup: BondSetup, period: IndexPeriod) -> Flags:
    return _under_rule(setup, period, SELL)


def _under_rule(setup: BondSetup, period: IndexPeriod, rule: str) -> Flags:
    """A bond with no price is outside the index too, and goes by `unpriced`."""
    leaver = (period.weights == 0) & (setup.leavers == rule)
    return np.where(period.quoted, leaver, setup.unpriced == rule)


def _decisions(
    setup: BondSetup, funds: Mapping[str, DatedFund], executor: Executor | None
) -> dict[str, BondDecision]:
    cases = {}
    for name, policy in setup.policies.items():
        if isinstance(policy, OwnBondPolicy):
            past = setup.snapshots.until(funds[name].universe.market.as_of)
            policy = replace(policy, past=past)
        cases[name] = name, policy, funds[name]
    work = partial(_decide, setup.fallback, setup.seed)
    slow = [name for name, policy in setup.policies.items() if isinstance(policy, TrackIndex)]
    # One tracker alone would gain nothing by being sent away.
    answers = parallel_map(executor if len(slow) > 1 else None, work, map(cases.get, slow))
    found = dict(zip(slow, answers, strict=True))
    return found | {name: work(case) for name, case in cases.items() if name not in found}


def _decide(fallback: str, seed: int, case: tuple[str, BondPolicy, DatedFund]) -> BondDecision:
    name, policy, fund = case
    with naming(name, fund.universe.market.as_of):
        try:
            return policy.decide(fund, seed)
        except (InfeasibleError, SolverError) as error:
            if fallback != HOLD:
                raise
            reason = f"{' '.join(str(error).split()).rstrip('.')}. Instead, the fund held on."
            return BondDecision(None, FAILURES[isinstance(error, SolverError)], reason)
