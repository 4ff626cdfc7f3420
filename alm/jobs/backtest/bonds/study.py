"""The run of a study of the kind "backtest" that has [snapshots]."""

from concurrent.futures import Executor
from datetime import date
from functools import cache
from typing import Any

from alm.jobs.backtest.bonds.api import run_bonds
from alm.jobs.backtest.bonds.result import TABLES, BondBacktest
from alm.jobs.backtest.bonds.schema import BondBacktestStudy
from alm.jobs.backtest.bonds.settling import facts, settle_bonds
from alm.jobs.backtest.policy_runner import PolicyRunner
from alm.jobs.backtest.schema import OF_BONDS
from alm.record import gathered
from alm.study.input_summary import InputSummary, asset_table
from models.backtest.bonds.periods import followed
from models.backtest.bonds.policies import FullReplication, StratifiedSampling
from models.backtest.bonds.tracking import TrackIndex, dry_run
from models.backtest.bonds.walk import unfunded
from models.backtest.walk import naming
from models.progress import Progress
from scenario_trees.instruments.instrument import Asset
from scenario_trees.market.market import RATE, Market


class BondBacktestRunner(PolicyRunner):
    study: BondBacktestStudy
    tables = TABLES

    def read(self) -> None:
        own = self.study
        others = {"as_of", "portfolio", "variant", "history", "index", "calibration", "tree"}
        self.refuse_idle(sorted(own.given().keys() & others), f"in {OF_BONDS}")
        self.read_policies(own.policy)
        credit, market = self.credit, cache(self._market_on)
        with self.within("snapshots"):
            snapshots = own.snapshots.read(self.file, self.path.parent, market, *self.reading)
        with self.within("backtest"):
            options = own.backtest.given() | {"credit": credit, "seed": own.seed}
            self.setup, self.notes = settle_bonds(snapshots, self.policies, market, **options)

    def describe(self) -> InputSummary:
        setup = self.setup
        first = setup.snapshots[setup.first]
        labels = (Asset(each.id, each.issuer, each.rating, each.sector) for each in first.bonds)
        assets = asset_table(labels, first.bonds, price=first.prices, index_weight=first.weights)
        with self.within("backtest"):
            # Every period is followed, so that a bond that the rules refuse is found now.
            (universe, quoted, *_), *_ = followed(setup)
            for name, policy in setup.policies.items():
                with naming(name, first.date):
                    if isinstance(policy, TrackIndex):
                        dry_run(policy, unfunded(setup, universe, quoted))
        curves = gathered((each.as_of, each.curves[RATE].notes) for each in setup.markets)
        return self.summary(facts(setup), setup.policies, assets, [*self.notes, *curves])

    def run(self, progress: Progress, executor: Executor | None) -> BondBacktest:
        self.check_consent()
        with self.within("backtest"):
            return run_bonds(self.setup, self.notes, executor, progress)

    def policy(self, table: Any) -> Any:
        if table.type != "track":
            kind = StratifiedSampling if table.type == "stratified" else FullReplication
            return kind(**table.given("type", "name"))
        options = table.given("type", "name", "objective", "limit")
        if table.objective is not None:
            options["objective"] = table.objective.build()
        return TrackIndex([each.build() for each in table.limit], **options)

    def _market_on(self, day: date) -> Market:
        """A spread that is to be fitted is left out, and the risk model fits it on each date."""
        table = self.study.market
        given = {rating: each for rating, each in table.spreads.items() if not each.fitted}
        return self.market_on(day, table.model_copy(update={"spreads": given}))
