"""The run of a study of the kind "backtest" that has [snapshots]."""

from collections.abc import Sequence
from concurrent.futures import Executor
from datetime import date
from typing import Any

from alm.jobs.backtest.bonds.api import run_bonds
from alm.jobs.backtest.bonds.dated_inputs import DatedInputs, dated_table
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
from scenario_trees.instruments.bonds import Bond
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
        options: dict[str, Any] = own.backtest.given() | {"credit": self.credit, "seed": own.seed}
        self._bonds_on: dict[date, Sequence[Bond]] = {}
        self._market_notes: dict[date, Sequence[str]] = {}
        with self.within("snapshots"):
            files = self.file, self.path.parent
            snapshots = own.snapshots.read(*files, self._market_on, *self.reading)
        self._bonds_on = {each.date: each.bonds for each in snapshots}
        with self.within("backtest"):
            self.setup, notes = settle_bonds(snapshots, self.policies, self._market_on, **options)
        self.notes = notes + gathered((day, self._market_notes[day]) for day in self.setup.dates)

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
        """Each of the market's files is read once for all the dates."""
        table = dated_table(self.study.market, day in self._bonds_on)
        study = self.study.model_copy(update={"as_of": day, "market": table})
        inputs = DatedInputs(self.path, study, self._hashes, self._opened)
        inputs.bonds = self._bonds_on.get(day, ())
        market, self._market_notes[day] = inputs.market, inputs.notes
        return market
