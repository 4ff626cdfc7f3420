"""The work of an analysis, from its checked inputs to its result."""

import time

from alm.jobs.analyse.fund import AnalysedFund
from alm.jobs.analyse.notes import fund_notes, unused_keys
from alm.jobs.analyse.result import Analysis
from alm.jobs.analyse.setup import AnalysisSetup
from scenario_trees.errors import about
from scenario_trees.words import warnings_first


def run_analysis(setup: AnalysisSetup) -> Analysis:
    started, options = time.perf_counter(), (setup.market, setup.tenors, setup.bands)
    fund, index = AnalysedFund.of(setup.portfolio, *options), None
    notes = [*setup.notes(), *unused_keys(setup), *fund_notes(fund, "the fund")]
    if setup.index is not None:
        with about("index"):
            index = AnalysedFund.of(setup.index, *options)
        notes += fund_notes(index, "the index")
    timings = {"value": time.perf_counter() - started}
    return Analysis(setup, fund, index, warnings_first(dict.fromkeys(notes)), timings)
