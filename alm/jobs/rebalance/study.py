"""The run of a study of the kind "rebalance"."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from alm.jobs.credit_var.study import RiskRunner
from alm.jobs.rebalance.schema import AgencyTable, RebalanceStudy
from alm.jobs.runner import Runner
from alm.output.file_kinds import MODEL
from alm.study.input_summary import InputSummary, asset_table
from alm.study.schema import CreditTable, Study
from models.progress import Progress
from scenario_trees.errors import InputError, check_count

if TYPE_CHECKING:
    from alm.jobs.rebalance.result import Rebalancing
    from models.rebalancing.losses import Losses


class RebalanceRunner(Runner):
    """Each agency has its own inputs to the credit VaR engine, or else its own loss table."""

    study: RebalanceStudy
    tables = ("positions", "trades", "comparison", "limits", "hedges", "profiles")

    def read(self) -> None:
        self._check_tables()
        self.goal, self.limits = self.rules(on_losses=True)
        self.outputs.declare("rebalance.write", self.study.rebalance.write, MODEL)
        self.engines: dict[str, RiskRunner] = {}
        self.losses: dict[str, Losses] = {}
        for number, agency in enumerate(self.study.agency or [AgencyTable(name="")], start=1):
            with self.within(f"agency.{number}"):
                if agency.name in (*self.engines, *self.losses, "all"):
                    raise InputError(f'"{agency.name}" is taken as a name.')
            if self.study.losses:
                self.losses[agency.name] = self._table(agency)
            else:
                self.engines[agency.name] = RiskRunner(self.path, self._under(agency), self._hashes)
        self.options = self.study.rebalance.given("write") | self._other_bonds()
        self._dry_run()

    def describe(self) -> InputSummary:
        found = {name: engine.describe() for name, engine in self.engines.items()}
        for name, table in self.losses.items():
            assets = asset_table(table.positions, value=table.today)
            found[name] = InputSummary(table.facts, assets, table.notes)
        whole = InputSummary.of_runs(found, "Agency", same="the same as the first")
        facts, notes = [("Objective", self.goal.describe())], [*self.outline.terms.notes]
        if bonds := self.outline.first.constituents:
            count = int((self.outline.first.current == 0).sum())
            facts += [("Bonds that are not held", f"{count:,} candidates")] * bool(count)
            notes += bonds.notes
        return replace(whole, facts=(*whole.facts, *facts), notes=(*whole.notes, *notes))

    def run(self, progress: Progress, executor: Executor | None) -> Rebalancing:
        from alm.jobs.rebalance.api import rebalance

        with self.step("simulate", "valuing the portfolio"):
            runs = {
                name: engine.simulation.run(engine.exposures, progress, executor)
                for name, engine in self.engines.items()
            }
        with self.within("rebalance"):
            options = self.options
            task = runs or self.losses, self.goal, self.limits
            result = rebalance(
                *task, **options, seed=self.study.seed, progress=progress, executor=executor
            )
        self.timings |= result.timings
        self.write_model("rebalance.write", lambda: result.model)
        progress("Finding the best hedges", 0, 1)
        with self.step("hedges"):
            result.hedges(**self.study.hedges.given())
        return result

    def _dry_run(self) -> None:
        """So that `alm check` refuses what a run would, and a run does so before it simulates."""
        from alm.jobs.rebalance.api import dry_run
        from alm.jobs.rebalance.hedging import Hedging
        from alm.jobs.rebalance.result import Rebalancing

        runs = {name: engine.exposures for name, engine in self.engines.items()}
        with self.within("rebalance"):
            given = self.options | {"seed": self.study.seed}
            self.outline = book = dry_run(runs, self.losses, self.goal, self.limits, given)
        with self.within("hedges"):
            terms = {**(Rebalancing.hedges.__kwdefaults__ or {}), **self.study.hedges.given()}
            check_count("count", terms.pop("count", 0), 0)
            Hedging(book, self.goal, **terms)

    def _check_tables(self) -> None:
        study = self.study
        given = {*study.given(), *(f"agency.{k}" for e in study.agency for k in e.given("name"))}
        given |= {"simulation.write_losses"} if study.simulation.write_losses else set()
        unused = {"variant", "simulation.write_losses", "agency.losses"}
        if study.losses:
            unused = {"variant", "portfolio", "market", "credit", "simulation", "valuation"}
            unused |= {"inflation", "swap", "candidates", "index"}
            unused |= {"agency.transitions", "agency.ratings"}
        elif missing := [
            key for key in ("as_of", "portfolio", "market") if not getattr(study, key)
        ]:
            self.refuse(f"to simulate, add {', '.join(missing)}; or give [losses].")
        self.refuse_idle(sorted(given & unused), "here")

    def _other_bonds(self) -> dict[str, Any]:
        """The index, and each agency's candidates, with its own ratings of them."""
        found: dict[str, Any] = {}
        study, chosen = self.study, self.study.rebalance.candidates
        for key in ("candidates", "index"):
            if (table := getattr(study, key)) is None:
                continue
            if key in study.rebalance.given():
                self.refuse(
                    f"[{key}] and rebalance.{key} say the same thing in two ways. Give one."
                )
            self.refuse_idle(
                [f"{key}.{e}" for e in ("group", "buckets") if e in table.given()], "here"
            )
            with self.within(key):
                found[key] = {
                    each.name: self.engines[each.name].holdings(
                        table.model_copy(
                            update={"split_rating": each.ratings} if each.ratings else {}
                        )
                    )
                    for each in study.agency or [AgencyTable(name="")]
                }
        if "index" in found:
            by_agency, found["index"] = found["index"], next(iter(found["index"].values()))
            if chosen is None and len(by_agency) > 1:
                found.setdefault("candidates", by_agency)
        return found

    def _under(self, agency: AgencyTable) -> Study:
        study, changes = self.study, {}
        if agency.transitions:
            credit = study.credit or CreditTable()
            changes["credit"] = credit.model_copy(update={"transitions": agency.transitions})
        if agency.ratings and study.portfolio:
            portfolio: Any = study.portfolio.model_copy(update={"split_rating": agency.ratings})
            changes["portfolio"] = portfolio
        return study.model_copy(update=changes)

    def _table(self, agency: AgencyTable) -> Losses:
        from alm.reading.losses.reader import read_losses

        assert self.study.losses is not None
        with self.within("losses"):
            options = self.study.losses.given("file")
            for key in ("values", "future_values"):
                if isinstance(options.get(key), str):
                    options[key] = self.file(options[key])
            return read_losses(self.file(agency.losses or self.study.losses.file), **options)
