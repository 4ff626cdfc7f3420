"""Planning a scheme's contributions and investments in one call."""

import time
from collections.abc import Sequence
from concurrent.futures import Executor

from alm.calls import Call, arguments_of
from alm.jobs.pension import plausibility
from alm.jobs.pension.facts import model_notes
from alm.jobs.pension.result import PensionPlan
from models.limits.conditions import Limit
from models.objectives.base import Objective
from models.pension import limit_tests
from models.pension.funding import Effort, fund_scheme, scheme_planner
from models.pension.ladder import Ladder
from models.pension.stresses import STRESSES, Stress, stressed
from models.programme.costs import Costs
from models.progress import Progress
from models.solving.routes import Solver
from scenario_trees.errors import check_type
from scenario_trees.parallel import check_executor
from scenario_trees.pension.model import PensionModel
from scenario_trees.words import warnings_first


def plan_pension(
    model: PensionModel,
    objective: Objective,
    limits: Sequence[Limit],
    *,
    transaction_costs: Costs = 0.0,
    effort: Effort | None = None,
    ladder: Ladder | None = None,
    stresses: Sequence[Stress] = STRESSES,
    solver: str = "auto",
    time_limit: float | None = None,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> PensionPlan:
    """Find what a scheme's sponsor should pay, and what the scheme should hold.

    The programme on the tree gives a first policy, which is then tuned on many paths. That policy
    and the benchmark strategies are scored on the same out-of-sample paths.

    Parameters
    ----------
    model : PensionModel
        The scheme, its asset classes and its scenarios.
    objective : Objective
        `MinContributions`, which needs a limit on risk. Or one that gains from contributions, such
        as `MaxFunding`, `MaxWealth` or `MinCVaR`, which needs them fixed or capped.
    limits : list of Limit
        Such as `FundingCVaR`, `MinFunding`, `Contributions`, `CashCover`, `Weight`, `WealthCVaR` or
        `MinReturn`.
    transaction_costs : float, or mapping of str to float, default 0
        A share of the value traded: one for all, or by class, rating and "other".
    effort : Effort, optional
        The numbers of paths, and the frontier. By default, `Effort()`.
    ladder : Ladder, optional
        The bonds from which to match the benefits. By default, `Ladder()`.
    stresses : list of Stress, optional
        By default rates move 1% and inflation 0.5% each way, spreads widen 1%, and growth assets
        fall 20%.
    solver : str, default "auto"
        As for `optimise`.
    time_limit : float, optional
        Seconds for the programme on the tree.
    progress : callable, optional
        Told each step's name, how many of its parts are done, and how many there are.
    executor : concurrent.futures.Executor, optional
        Takes the tuning of each strategy, and the out-of-sample batches.

    Returns
    -------
    PensionPlan
        The policy, its projections, and the comparison.

    Raises
    ------
    InputError
        If an argument is wrong, or a rule is one that a policy cannot keep.
    InfeasibleError
        If nothing meets the limits. It names those that conflict.
    SolverError
        If the solver stops without an answer that passes the checks.

    Examples
    --------
    >>> scheme = alm.Scheme(alm.Benefits({year: 10.0 for year in range(1, 11)}), assets=70.0)
    >>> classes = [alm.AssetClass("gilts", "government", maturity=5)]
    >>> market, inflation = alm.Market("2026-03-31", 0.04), alm.Inflation(0.02)
    >>> model = alm.PensionModel(scheme, classes, market, inflation, dates=["2y"], branches=[8])
    >>> effort = alm.Effort(tuning_paths=64, out_of_sample_paths=64)
    >>> limits = [alm.MinFunding(min=1.0)]
    >>> plan = alm.plan_pension(model, alm.MinContributions(), limits, effort=effort)
    >>> round(plan.contribution)
    6
    """
    effort, ladder = effort or Effort(), ladder or Ladder()
    terms, tell = arguments_of(locals()), progress or (lambda *_: None)
    check_type("model", model, PensionModel, "a PensionModel")
    check_type("effort", effort, Effort, "an Effort")
    check_type("ladder", ladder, Ladder, "a Ladder")
    check_type("stresses", stresses, (list, tuple), "a list of Stress")
    check_executor(executor)
    options = Solver(name=solver, time_limit=time_limit)
    stressed(model.source.sheet, stresses)
    tell("Growing the tree", 0, 1)
    started, tree = time.perf_counter(), model.source.tree(model.branching)
    grown = time.perf_counter() - started
    planner = scheme_planner(tree, objective, limits, transaction_costs)
    funding = fund_scheme(planner, options, effort, ladder, tell, executor)
    tests = limit_tests.tested_limits(funding, funding.policy.out_of_sample, effort.tolerance)
    notes = [*limit_tests.warnings(funding, tests), *funding.programme.notes, *model_notes(model)]
    notes += plausibility.of_limits(model.source.sheet, limits)
    return PensionPlan(
        model,
        funding,
        tuple(tests),
        effort,
        tuple(stresses),
        warnings_first(notes),
        {"tree": grown, **funding.timings},
        _call=Call.of("plan_pension", **terms),
    )
