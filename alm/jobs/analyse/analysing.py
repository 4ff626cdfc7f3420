"""The work of an analysis, from its checked inputs to its result."""

import math
import time

from alm.jobs.analyse.active import ActiveRisk
from alm.jobs.analyse.active_notes import active_notes
from alm.jobs.analyse.fund import AnalysedFund
from alm.jobs.analyse.notes import fund_notes, unused_keys
from alm.jobs.analyse.result import Analysis
from alm.jobs.analyse.setup import AnalysisSetup
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import about
from scenario_trees.words import WARNING, warnings_first


def run_analysis(setup: AnalysisSetup) -> Analysis:
    started, options = time.perf_counter(), (setup.market, setup.tenors, setup.bands)
    fund, index = AnalysedFund.of(setup.portfolio, *options), None
    notes = [*setup.notes(), *unused_keys(setup), *fund_notes(fund, "the fund")]
    if setup.index is not None:
        with about("index"):
            index = AnalysedFund.of(setup.index, *options)
        notes += fund_notes(index, "the index")
    timings = {"value": time.perf_counter() - started}
    active = None
    if index and math.isnan(fund.worth + index.worth):
        notes.append(
            f"{WARNING} there is no tracking error, as that needs weights for both the fund and "
            "the index. A file can give `par`, `market_value` or, for an index, `index_weight`."
        )
    elif index:
        with about("tracking error"):
            active = ActiveRisk.of(fund, index, setup.credit or Credit())
        notes += active_notes(active, fund, index)
        timings["compare"] = time.perf_counter() - started - timings["value"]
    found = warnings_first(dict.fromkeys(notes))
    return Analysis(setup, fund, index, found, timings, _active=active)
