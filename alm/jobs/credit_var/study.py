"""The runs of a study of the kind "credit-var"."""

from __future__ import annotations

import time
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from alm.jobs.credit_var.api import Simulation
from alm.study.input_summary import InputSummary
from alm.study.inputs import Inputs
from alm.study.schema import RiskStudy, Study
from models.progress import Progress
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import InputError
from scenario_trees.generation.streaming.valuation import Valuation
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.market import Market

if TYPE_CHECKING:
    from alm.jobs.credit_var.result import CreditVaR
    from scenario_trees.generation.streaming.exposures import Exposures


class RiskInputs(Inputs):
    study: RiskStudy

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
                rating: self.curve(f"valuation.horizon_curves.{rating}", each, "annual")
                for rating, each in table.horizon_curves.items()
            }
        with self.within("valuation"):
            valuation = Valuation(**options)
        return self.portfolio, self.market, self.credit, valuation

    @cached_property
    def exposures(self) -> Exposures:
        with self.within("valuing the portfolio"):
            return self.simulation.exposures(*self.model)


class RiskRuns:
    tables = ("measures", "issuers", "ratings", "sectors", "quantiles")
    """Those that every run writes."""

    def __init__(self) -> None:
        self._reading = 0.0
        self._written: list[str] = []

    def read(self, path: Path, study: Study, hashes: dict[str, str]) -> RiskInputs:
        """All that can be refused before anything large is imported or made."""
        started, inputs = time.perf_counter(), RiskInputs(path, study, hashes)
        _ = inputs.simulation, inputs.model
        if name := inputs.study.simulation.write_losses:
            self._written.append(name)
        taken = {inputs.beside(each).resolve() for each in hashes}
        with inputs.within("simulation.write_losses"):
            # Earlier runs' files too, since this run may have read one of them.
            for each in self._written:
                if (target := inputs.beside(each).resolve()) in taken:
                    raise InputError(
                        f'"{each}" is an input, or another run\'s file. Give each run a file of '
                        "its own."
                    )
                taken.add(target)
            if name:
                from alm.jobs.credit_var.loss_table import check_target

                check_target(inputs.beside(name))
        self._reading += time.perf_counter() - started
        return inputs

    def run(
        self, inputs: RiskInputs, progress: Progress, executor: Executor | None = None
    ) -> CreditVaR:
        started, exposures = time.perf_counter(), inputs.exposures
        timings = {"read": self._reading, "build": time.perf_counter() - started}
        with inputs.within("valuing the portfolio"):
            risk = inputs.simulation.run(exposures, progress, executor)
        started = time.perf_counter()
        risk.contributions(progress=progress, executor=executor)
        timings |= {**risk.timings, "contributions": time.perf_counter() - started}
        if name := inputs.study.simulation.write_losses:
            with inputs.within("simulation.write_losses"):
                risk.write_losses(inputs.beside(name), progress)
        return replace(risk, timings=timings, _record=replace(risk._record, name=inputs.study.name))

    def understand(self, inputs: RiskInputs) -> InputSummary:
        import pandas as pd

        exposures = inputs.exposures
        price, bonds = exposures.economy.pricer.today, exposures.bonds
        assets = pd.DataFrame(map(vars, exposures.universe.assets)).rename(
            columns={"name": "asset"}
        )
        assets = assets.assign(
            coupon=[b.coupon for b in bonds], maturity=[b.maturity for b in bonds]
        )
        assets = assets.assign(price=price, units=exposures.par, value=exposures.par * price)
        worth = f"{exposures.today.sum():,.2f}, of which cash {exposures.cash:,.2f}"
        facts = (*exposures.facts(), ("Initial value", worth))
        return InputSummary(facts, assets, tuple(exposures.notes))
