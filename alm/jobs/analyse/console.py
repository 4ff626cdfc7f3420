"""An analysis on the console."""

from collections.abc import Mapping

import pandas as pd

from alm.jobs.analyse import shown
from alm.jobs.analyse.fund import AnalysedFund
from alm.jobs.analyse.labels import CASH
from alm.jobs.analyse.particulars import in_words
from alm.output import fund_figures
from alm.output.blocks import Blocks, Text
from alm.output.formats import day


def brief(
    fund: AnalysedFund,
    index: AnalysedFund | None,
    variants: Mapping[str, fund_figures.Figures],
    reconciliation: pd.DataFrame | None,
) -> Blocks:
    yield Text(f"On {day(fund.market.as_of)} the fund has {shown.holds(fund)}.")
    yield fund_figures.figure_table({**shown.sides(fund, index), **variants}, shown.size(fund))
    yield from in_words(fund)
    if pd.notna(fund.worth):
        yield shown.key_rate_table(fund, index)
        yield from _groups(fund)
    if reconciliation is not None:
        yield shown.reconciliation_table(reconciliation)
        yield from shown.reconciliation_remarks(reconciliation)


def _groups(fund: AnalysedFund) -> Blocks:
    """By the first grouping that tells the bonds apart. The report has them all."""
    for column, head in (("grade", "Rating"), ("band", "Maturity")):
        groups = fund.by(column)
        if (groups.iloc[:, 0] != CASH).sum() > 1:
            yield shown.group_table(groups, head)
            return
