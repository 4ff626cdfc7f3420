"""A run of a study of the kind "credit-var"."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import cached_property
from typing import TYPE_CHECKING

from alm.jobs.credit_var.api import Simulation
from alm.jobs.credit_var.schema import RiskStudy
from alm.jobs.runner import Runner
from alm.output.file_kinds import LOSSES
from alm.study.input_summary import InputSummary, asset_table
from models.progress import Progress
from scenario_trees.credit.credit import Credit
from scenario_trees.generation.streaming.valuation import Valuation
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.market import Market

if TYPE_CHECKING:
    from alm.jobs.credit_var.result import CreditVaR
    from scenario_trees.generation.streaming.exposures import Exposures


class RiskRunner(Runner):
    study: RiskStudy
    tables = ("measures", "issuers", "ratings", "sectors", "quantiles")

    @cached_property
    def simulation(self) -> Simulation:
        with self.within("simulation"):
            return Simulation(seed=self.study.seed, **self.study.simulation.given("write_losses"))

    @cached_property
    def model(self) -> tuple[Portfolio, Market, Credit, Valuation]:
        table = self.study.valuation
        options = table.given()
        if table.horizon_curves is not None:
            options["horizon_curves"] = {
                rating: self.curve(f"valuation.horizon_curves.{rating}", each)
                for rating, each in table.horizon_curves.items()
            }
        with self.within("valuation"):
            valuation = Valuation(**options)
        return self.portfolio, self.market, self.credit, valuation

    @cached_property
    def exposures(self) -> Exposures:
        with self.within("valuing the portfolio"):
            return self.simulation.exposures(*self.model)

    def read(self) -> None:
        _ = self.simulation, self.model
        losses = self.study.simulation.write_losses
        self.outputs.declare("simulation.write_losses", losses, LOSSES, for_one_run=True)

    def describe(self) -> InputSummary:
        exposures = self.exposures
        price, par = exposures.generator.prices, exposures.par
        columns = {"price": price, "units": par, "value": par * price}
        if exposures.generator.cycle:
            columns["default_probability"] = exposures.generator.default_chances_by_asset()
        assets = asset_table(exposures.universe.assets, exposures.bonds, **columns)
        value = f"{exposures.opening.sum():,.2f}, of which cash {exposures.cash:,.2f}"
        facts = (*exposures.facts(), ("Initial value", value))
        return InputSummary(facts, assets, tuple(exposures.notes))

    def run(self, progress: Progress, executor: Executor | None) -> CreditVaR:
        with self.step("build"):
            exposures = self.exposures
        with self.within("valuing the portfolio"):
            risk = self.simulation.run(exposures, progress, executor)
        self.timings |= risk.timings
        with self.step("contributions"):
            risk.contributions(progress=progress, executor=executor)
        self.outputs.write("simulation.write_losses", lambda to: risk.write_losses(to, progress))
        return risk
