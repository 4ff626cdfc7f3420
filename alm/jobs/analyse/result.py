"""The result of an analysis: a fund's figures, by bond, in groups and as a whole."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from alm.calls import Call
from alm.jobs.analyse import console, reconciliation, report, shown
from alm.jobs.analyse.fund import GROUPINGS, AnalysedFund
from alm.jobs.analyse.setup import AnalysisSetup
from alm.jobs.result import JobResult, Tables
from alm.output.blocks import Block, Section
from alm.record import Background, RunRecord
from scenario_trees.errors import check_choice

TABLES = ("fund", "bonds", *GROUPINGS, "key_rates", "cash_flows")


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(JobResult):
    """A fund's yields, spreads and durations, as `analyse` returns them.

    Rates are fractions, durations are years and prices are per 100. docs/analyse.md defines each.

    Parameters
    ----------
    notes : tuple of str
        Every assumption, repair and warning. Warnings begin with "Warning:" and come first.
    timings : mapping of str to float
        Seconds by step: "read" and "value".

    Examples
    --------
    >>> fund = alm.Portfolio((alm.Bond("a", "NR", 0.05, "2031-06-30", price=100),), {"a": 90}, 10)
    >>> result = alm.analyse(fund, 0.04, as_of="2026-06-30")
    >>> [round(each["modified_duration"], 2) for each in (result.fund, result.fund["bonds"])]
    [3.94, 4.38]
    """

    kind = "analyse"
    figures_last = True

    _setup: AnalysisSetup
    _fund: AnalysedFund
    _index: AnalysedFund | None
    notes: tuple[str, ...]
    timings: Mapping[str, float]
    _record: RunRecord = field(default_factory=lambda: RunRecord("Analysis"))
    _call: Call | None = None

    @property
    def fund(self) -> dict[str, Any]:
        """The figures of the whole fund, with its cash. Under "bonds" are those without."""
        return self._fund.summary()

    @property
    def index(self) -> dict[str, Any] | None:
        """The same figures for the index, if there is one."""
        return self._index.summary() if self._index else None

    @cached_property
    def bonds(self) -> pd.DataFrame:
        """A row for each holding: its prices, yields, spread, durations and key rates."""
        return self._fund.by_bond()

    @cached_property
    def key_rates(self) -> pd.DataFrame:
        """By tenor: the fund's key-rate duration, and the money that it loses to a rise of 1bp."""
        return self._fund.key_rates()

    @cached_property
    def cash_flows(self) -> pd.DataFrame:
        """By calendar year: the interest and principal that the bonds are expected to pay."""
        return self._fund.cash_flows()

    @cached_property
    def reconciliation(self) -> pd.DataFrame | None:
        """By figure: our mean beside the publisher's, and the share of bonds that agree."""
        return reconciliation.reconciliation(self._fund)

    @cached_property
    def outliers(self) -> pd.DataFrame | None:
        """Each figure of a bond that is not the publisher's, with a likely cause."""
        return reconciliation.outliers(self._fund)

    def by(self, group: str) -> pd.DataFrame:
        """The fund's figures by group.

        Parameters
        ----------
        group : {"rating", "grade", "sector", "band", "issuer", "kind"}
            A grade is a rating without its notch. A band is of years to maturity, and a kind is
            "Callable", "Floating" and so on.

        Returns
        -------
        DataFrame
            A row for each group and one for any cash: its weight, its own means, and its
            contributions, which sum to the fund's durations.
        """
        check_choice("group", group, GROUPINGS.values())
        return self._fund.by(group)

    def figures(self) -> dict[str, Any]:
        found = {"status": "done", "fund": self.fund, "index": self.index}
        if (table := self.reconciliation) is not None:
            found["reconciliation"] = table.set_index("figure").to_dict("index")
        return {key: each for key, each in found.items() if each is not None}

    def tables(self) -> Tables:
        columns = shown.sides(self._fund, self._index)
        flat = {name: _flat(each) for name, each in columns.items()}
        return {
            "runs": pd.DataFrame([{"status": "done", **flat["Fund"]}]),
            "fund": pd.DataFrame([{"of": name, **each} for name, each in flat.items()]),
            "bonds": self.bonds,
            **{name: self.by(group) for name, group in GROUPINGS.items()},
            **self._named("key_rates", "cash_flows", "reconciliation", "outliers"),
        }

    def sections(self) -> Iterable[Section | None]:
        yield report.headline(self._fund, self._index, self._variants)
        yield report.key_rates(self._fund, self._index)
        yield report.groups(self._fund)
        yield report.cash_flows(self._fund)
        yield report.reconciled(self.reconciliation, self.outliers)
        yield report.largest(self._fund, self.bonds)
        yield report.conventions()

    def brief(self) -> Iterable[Block]:
        return console.brief(self._fund, self._index, self._variants, self.reconciliation)

    def _background(self) -> Background:
        return report.background(self._setup, self._fund)

    def _outline(self) -> str:
        own = self.fund
        return (
            f" of {own['holdings']:,} holdings worth {own['market_value']:,.2f}: yield "
            f"{own['yield']:.2%}, effective duration {own['effective_duration']:.2f}"
        )

    @property
    def _variants(self) -> dict[str, dict[str, Any]]:
        return {name: each.fund for name, each in self.variants.items()}


def _flat(figures: Mapping[str, Any]) -> dict[str, Any]:
    return {key: each for key, each in figures.items() if not isinstance(each, Mapping)}
