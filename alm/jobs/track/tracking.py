"""The work of a tracker, from its checked inputs to its result."""

import time
from concurrent.futures import Executor

from alm.jobs.track.comparison import IndexComparison
from alm.jobs.track.notes import tracker_notes
from alm.jobs.track.result import Tracking
from alm.jobs.track.setup import TrackerSetup
from models.progress import Progress
from models.solving.routes import Solver
from models.tracking.tracker import solve
from models.tracking.validation import tail_test
from scenario_trees.words import warnings_first

MEASURING = "Measuring each bond's risk"


def run_tracker(
    setup: TrackerSetup,
    time_limit: float | None,
    progress: Progress | None,
    executor: Executor | None,
) -> Tracking:
    solver = Solver(time_limit=time_limit)
    _ = setup.universe.tree
    started = time.perf_counter()
    rules = setup.rules(progress, executor)
    rules.draw_scenarios()
    timings = {"scenarios": time.perf_counter() - started} if rules.looks_ahead else {}
    if progress:
        progress("Choosing the bonds", 0, 1)
    tracked = solve(rules, solver)
    timings, started = timings | {**tracked.timings}, time.perf_counter()
    if test := tail_test(tracked):
        timings["validate"] = time.perf_counter() - started
    found = IndexComparison(tracked, setup.portfolio)
    notes = [*tracked.notes, *(test.notes if test else ()), *tracker_notes(found), *setup.notes()]
    return Tracking(found, test, warnings_first(dict.fromkeys(notes)), timings)
