"""The index tracker as a policy of a backtest of bonds."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from models.backtest.accounts import root_only
from models.backtest.bonds.orders import DatedFund
from models.backtest.bonds.policies import BondDecision, BondPolicy
from models.limits.conditions import Condition, Limit, as_list, where_traded
from models.limits.groups import CASH, Grouping, built_in
from models.limits.restrictions import Exclude
from models.limits.trading import Turnover, Weight
from models.objectives.base import Objective
from models.objectives.tracking import MinTrackingError
from models.planning.planner import check_rules
from models.programme.accounts import Accounts
from models.programme.affine import Amounts
from models.programme.dealing import KEYS
from models.programme.fund import Fund, Setting
from models.solving.routes import Solver
from models.tracking.rules import TrackingRules
from models.tracking.scenarios import IndexScenarios
from models.tracking.tracker import track_index
from scenario_trees.arrays import Flags, Floats
from scenario_trees.errors import InputError
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.instrument import Asset
from scenario_trees.instruments.portfolio import Labels
from scenario_trees.snapshots.snapshot import Snapshot
from scenario_trees.words import listed


@dataclass(frozen=True)
class TrackIndex(BondPolicy):
    """In a backtest of bonds, trade on each date to what `track` would choose.

    A limit on turnover does not bind a fund that holds no bonds yet. A limit may name a bond, an
    issuer or another group that only some dates have.

    Parameters
    ----------
    limits : sequence of Limit, default ()
        As for `track`, but without `at`. They apply on every date that trades.
    objective : Objective, default MinTrackingError()
        As for `track`.
    time_limit : float, optional
        Seconds, for each date. A search that reaches it may differ from one run to the next.

    Raises
    ------
    InputError
        If a rule is of the wrong kind, or a limit has `at`.

    Examples
    --------
    >>> alm.TrackIndex([alm.MaxHoldings(max=50)], alm.MinTrackingError(cost_weight=0)).describe()
    'Seek the least tracking error, within max-holdings (max 50)'
    """

    limits: Sequence[Limit] = ()
    objective: Objective = field(default_factory=MinTrackingError)
    _: KW_ONLY
    time_limit: float | None = None

    def __post_init__(self) -> None:
        check_rules(self.objective, self.limits)
        object.__setattr__(self, "limits", tuple(self.limits))
        Solver(time_limit=self.time_limit)
        if dated := [each.type for each in self.limits if getattr(each, "at", None) is not None]:
            raise InputError(
                f"In a backtest a limit applies on every date. Remove {dated[0]}'s `at`."
            )

    def decide(self, fund: DatedFund, seed: int) -> BondDecision:
        limits, notes = _limits_on_date(self.limits, fund)
        solver = Solver(time_limit=self.time_limit)
        found = track_index(fund.universe, self.objective, limits, _as_fund(fund), solver, seed)
        par = np.where(fund.locked, fund.par, found.par)
        return BondDecision(par, found.status, notes=(*notes, *found.notes))

    def describe(self) -> str:
        limits = ", ".join(map(_words, self.limits))
        return f"Seek {self.objective.describe()}" + f", within {limits}" * bool(limits)


def check_names(policy: TrackIndex, snapshots: Iterable[Snapshot]) -> None:
    """Refuse a name in a limit that no date has."""
    named: list[Any] = [each for each in policy.limits if _names_groups(each)]
    if not named:
        return
    assets, labels = dict[str, Asset](), dict[str, dict[str, str]]()
    for each in snapshots:
        for bond in each.bonds:
            asset = Asset(bond.id, bond.issuer, bond.rating, bond.sector, listed_as=bond.listed_as)
            assets[bond.id] = asset
        for heading, texts in each.labels.items():
            labels.setdefault(heading, {}).update(texts)
    tree = root_only([*assets.values()])
    setting = _setting(
        replace(tree, stages=(*tree.stages, replace(tree.stages[0], time=1.0))), labels
    )
    for limit in named:
        strict = getattr(limit, "unknown", "error") == "error"
        what = f"{limit.type} by {limit.by}, of"
        Grouping.of(setting, limit.by).places(
            [name for name in as_list(limit.of) if name != CASH], 0, what, strict
        )


def dry_run(policy: TrackIndex, fund: DatedFund) -> None:
    """Refuse the rules that the tracker cannot keep, and solve nothing."""
    limits, _ = _limits_on_date(policy.limits, fund)
    TrackingRules(policy.objective, limits, _as_fund(fund), IndexScenarios(fund.universe))


@dataclass(frozen=True, eq=False)
class _NotSold(Limit):
    """The tracker buys nothing outside the index, so these bonds are not traded at all."""

    bonds: Flags
    at: None = None

    type = "not-sold"

    def conditions(self, setting: Setting) -> list[Condition]:
        places = np.flatnonzero(self.bonds)

        def terms(accounts: Accounts, stage: int) -> tuple[Amounts, Amounts]:
            return accounts.net_purchases(stage)[places] * -1.0, accounts.wealth(stage)[0 * places]

        return [
            where_traded(self, setting, 0.0, "sales of the bonds that must be held", terms=terms)
        ]


def _limits_on_date(given: Sequence[Limit], fund: DatedFund) -> tuple[list[Limit], list[str]]:
    limits: list[Limit] = [_NotSold(fund.locked)] * bool(fund.locked.any())
    notes = []
    for limit in given:
        if isinstance(limit, Turnover) and not fund.par.any():
            continue
        own: Any = limit
        if _names_groups(own):
            grouping = Grouping.of(_setting(fund.universe.tree, fund.universe.labels), own.by)
            names = as_list(own.of)
            there = [e for e in names if e == CASH or len(grouping.places([e], 0, "", False))]
            if isinstance(own, Weight) and (gone := [e for e in names if e not in there]):
                notes.append(f"A weight limit names {listed(gone)}, which no bond had on the date.")
            if not there:
                continue
            own = replace(own, of=there)
        limits.append(own)
    return limits, notes


def _names_groups(limit: Any) -> bool:
    """Whether it names something that may come and go. Ratings and bands are always known."""
    lasting = "rating", "grade", "maturity", CASH
    return (
        isinstance(limit, Weight | Exclude) and bool(limit.of) and built_in(limit.by) not in lasting
    )


def _setting(tree: Tree, labels: Labels) -> Setting:
    return Setting(tree, Fund(cash=1.0, labels=labels))


def _as_fund(fund: DatedFund) -> Fund:
    def by_name(values: Floats) -> Any:
        if not np.ptp(values):
            return float(values[0])
        return dict(zip(fund.universe.names, values.tolist(), strict=True))

    held = {fund.universe.names[at]: float(fund.par[at]) for at in np.flatnonzero(fund.par)}
    sizes = {key: by_name(getattr(fund.dealing, key)) for key in KEYS}
    return Fund(
        cash=max(fund.cash, 0.0), holdings=held, transaction_costs=by_name(fund.costs), **sizes
    )


def _words(limit: Limit) -> str:
    """Its type, and the keys that were set."""
    own = {
        k: v for k, v in vars(limit).items() if v is not None and v != getattr(type(limit), k, None)
    }
    keys = (f"{key} {listed(as_list(each), 3, ' and ')}" for key, each in own.items())
    return limit.type + f" ({', '.join(keys)})" * bool(own)
