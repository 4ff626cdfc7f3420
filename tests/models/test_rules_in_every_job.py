"""Every rule in every job either binds, as recomputed from the answer, or is refused."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

import alm
from models.programme.problem import Problem
from models.rebalancing.accounts import WeightAccounts
from models.rebalancing.rebalancer import Rebalancer
from models.solving.routes import Route, Solver
from tests.models import jobs
from tests.models.jobs import cvar, pension, plan, rebalancing

JOBS = plan, rebalancing, pension
RICHEST, SAFEST = alm.MaxWealth(), alm.MinCVaR(target_return=0.0, confidence=0.9)
INDEX = {"p0": 1.0}


@dataclass(frozen=True)
class Score(alm.Limit):
    """A user's limit at each node: the mean of a score that rises with the asset's place."""

    min: float
    falling: bool = False
    type = "score"

    def conditions(self, setting):
        def terms(accounts, stage):
            held, count = accounts.holdings(stage), len(setting.tree.assets)
            places = np.arange(held.size).reshape(-1, count)
            scores = np.arange(count)[:: -1 if self.falling else 1]
            total = sum(held[places[:, n]] * float(each) for n, each in enumerate(scores))
            return total, accounts.invested(stage)

        where = {"stages": setting.trading_stages, "level": self.min, "side": "min"}
        return [alm.NodeCondition(type=self.type, name=self.type, terms=terms, **where)]


def below_start(stage):
    return alm.Measure("shortfall", lambda accounts, n: 1.05 - accounts.wealth(n), stage)


@dataclass(frozen=True)
class MeanShortfall(alm.Limit):
    """A user's limit on a distribution."""

    max: float
    type = "mean-shortfall"

    def conditions(self, setting):
        last = setting.tree.last
        where = {"stages": (last,), "level": self.max, "measure": below_start(last)}
        return [alm.RiskCondition(type=self.type, name=self.type, **where)]


class LeastShortfall(alm.Objective):
    type, maximised, in_money = "least-shortfall", False, False

    def terms(self, setting):
        return [(1.0, below_start(setting.tree.last))]

    def describe(self):
        return "the least mean shortfall"


def shortfall(answer):
    return (1.05 - answer.wealth / answer.start).clip(0).mean()


def risk(answer):
    return cvar(1 - answer.gained / answer.start, 0.9)


def score(answer):
    scores = np.arange(len(answer.after))
    return answer.after @ scores[:: -1 if answer.years > 1 else 1] / answer.start


def utility(answer):
    over = answer.wealth - 1.05 * answer.start
    return np.where(over > 0, over, 6 * over).mean()


def invested(answer):
    return answer.after.sum() if answer.years == 1 else answer.start


@cache
def free(job, objective):
    return job(objective)


# The objective to set against a limit; its quantity; and the limit at a level, for a job.
LIMITS = {
    "wealth-cvar": (
        RICHEST,
        risk,
        lambda level, _: alm.WealthCVaR(max=level, target_return=0.0, confidence=0.9),
    ),
    "min-return": (
        SAFEST,
        lambda e: (e.gained.mean() / e.start) ** (1 / e.years) - 1,
        lambda level, _: alm.MinReturn(min=level),
    ),
    "weight": (
        RICHEST,
        lambda e: e.after.max() / invested(e),
        lambda level, _: alm.Weight(max=level),
    ),
    "own risk limit": (RICHEST, shortfall, lambda level, _: MeanShortfall(level)),
    "own node limit": (RICHEST, score, lambda level, job: Score(level, job is pension)),
}
OBJECTIVES = {
    "max-wealth": (lambda _: RICHEST, lambda e: e.wealth.mean()),
    "min-cvar": (lambda _: SAFEST, risk),
    "mean-cvar": (
        lambda _: alm.MeanCVaR(risk_weight=0.2, target_return=0.0, confidence=0.9),
        lambda e: 0.8 * e.wealth.mean() / e.start - 0.2 * risk(e),
    ),
    "target-utility": (
        lambda start: alm.TargetUtility(target=1.05 * start, shortfall_penalty=6),
        utility,
    ),
    "own": (lambda _: LeastShortfall(), shortfall),
}
FOR_SCHEMES, FOR_LOSSES = "Use `plan_pension`", "Use `rebalance`"
NO_TERMS = "needs the terms of the bonds"
# The reason in a plan, a rebalancing and a pension study. None is where a rule is at home, and is
# checked against an independent programme in that job's own tests.
REFUSED = [
    (alm.MinRegret(), FOR_LOSSES, None, FOR_LOSSES),
    (alm.MinShortfall(), FOR_LOSSES, None, FOR_LOSSES),
    (alm.MinDeviation(), FOR_LOSSES, None, FOR_LOSSES),
    (alm.MeanVaR(), FOR_LOSSES, None, FOR_LOSSES),
    (alm.MinContributions(), FOR_SCHEMES, FOR_SCHEMES, None),
    (alm.MaxFunding(), FOR_SCHEMES, FOR_SCHEMES, None),
    (alm.FundingCVaR(max=0.2), FOR_SCHEMES, FOR_SCHEMES, None),
    (alm.MinFunding(min=0.9), FOR_SCHEMES, FOR_SCHEMES, None),
    (alm.Contributions(max=1), FOR_SCHEMES, FOR_SCHEMES, None),
    (alm.CashCover(years=1), FOR_SCHEMES, FOR_SCHEMES, None),
    (alm.MinCVaR(index=INDEX), None, "has no index", "pays no benefits"),
    (alm.IndexCVaR(INDEX, max=0.1), None, "has no index", "pays no benefits"),
    (alm.CashCVaR(), None, "leaves any cash as it is", "only on statistics of wealth"),
    (alm.Weight(by="cash", max=0.5), None, "leaves any cash as it is", None),
    (alm.Turnover(max=0.2), None, None, "cannot keep turnover at 12m"),
    (alm.MaxHoldings(max=2), None, None, "cannot keep max-holdings at today"),
    (alm.Notional(min=0, max=1), "is for swaps", "is for swaps", "cannot trade swaps"),
    (alm.Weight(active=0.1), "index's weights", "index", "a pension scheme has none"),
    *(
        (rule, NO_TERMS, NO_TERMS, "holds asset classes")
        for rule in (
            *(each(max=0.1) for each in (alm.Duration, alm.KeyRateDuration, alm.SpreadDuration)),
            *(each(max=0.1) for each in (alm.DTS, alm.Yield)),
            alm.Weight(by="maturity", max=0.5),
        )
    ),
    (alm.Exclude(of="equity", keep=True), None, None, "cannot keep purchase of excluded equity"),
    *(
        (rule, *['kind = "track"'] * 3)
        for rule in (alm.MinTrackingError(), alm.TrackingError(max=1))
    ),
    (alm.BuysOnly(), None, None, "cannot keep sales"),
    (alm.SalesOnly(), None, None, "cannot keep purchases"),
]


def test_no_built_in_rule_is_left_out():
    exported = [getattr(alm, name) for name in alm.__all__]
    kinds = {
        e for e in exported if isinstance(e, type) and issubclass(e, alm.Limit | alm.Objective)
    }
    tried = [each[2](0.1, plan) for each in LIMITS.values()] + [each[0] for each in REFUSED]
    tried += [make(1) for make, _ in OBJECTIVES.values()]
    assert kinds - set(map(type, tried)) == {alm.Limit, alm.Objective}


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("name", LIMITS)
def test_a_limit_between_the_safest_and_the_richest_binds(name, job):
    objective, quantity, make = LIMITS[name]
    ends = [quantity(free(job, each)) for each in (RICHEST, SAFEST)]
    level = float(np.mean(ends))
    assert abs(ends[0] - ends[1]) > 0.002
    answer = job(objective, [make(level, job)])
    assert quantity(answer) == pytest.approx(level, abs=2e-4 if job is pension else 1e-7)
    assert answer.result.limits["value"][0] == pytest.approx(quantity(answer), abs=1e-6)
    if job is rebalancing:
        twin = plan(objective, [make(level, plan)]).result
        assert answer.result.status == "optimal"
        assert answer.result.objective == pytest.approx(twin.objective, rel=1e-7)


@pytest.mark.parametrize("job", JOBS)
def test_turnover_at_the_start_binds(job):
    answer = job(RICHEST, [alm.Turnover(max=0.3, at="today")])
    assert np.abs(answer.after - answer.before).sum() == pytest.approx(0.3 * answer.start, rel=1e-6)


@pytest.mark.parametrize("job", JOBS)
def test_the_favourite_is_not_held_once_it_is_excluded(job):
    place = free(job, RICHEST).after.argmax()
    name = free(job, RICHEST).result.positions.iloc[place, 0]
    assert job(RICHEST, [alm.Exclude(of=name)]).after[place] == pytest.approx(0, abs=1e-6)


def test_a_policys_turnover_leaves_room_for_its_costs():
    limits = [alm.Turnover(max=0.3, at="today"), jobs.PAID]
    terms = {"effort": jobs.EFFORT, "transaction_costs": 0.01}
    found = alm.plan_pension(jobs.scheme(), RICHEST, limits, **terms)
    assert 0.3 * 0.98 <= found.positions["trade"].abs().sum() / 1000 <= 0.3


def test_a_count_of_holdings_gives_the_best_of_every_pair():
    limits = [alm.Weight(max=0.6), alm.MaxHoldings(max=2)]
    pairs = [(a, b) for a in jobs.NAMES for b in jobs.NAMES if a < b]
    best = min(
        plan(SAFEST, [limits[0], alm.Weight(of=pair, min=1)]).result.objective for pair in pairs
    )
    assert best > rebalancing(SAFEST, limits[:1]).result.objective + 1e-4
    for answer in (plan(SAFEST, limits), rebalancing(SAFEST, limits)):
        assert np.count_nonzero(answer.after) == 2
        assert risk(answer) == pytest.approx(best, abs=1e-7)


@pytest.mark.parametrize("job", JOBS)
def test_each_objective_is_as_recomputed_and_no_others_answer_beats_it(job, tmp_path):
    start = free(job, RICHEST).start
    answers = {name: job(make(start)) for name, (make, _) in OBJECTIVES.items()}
    for name, (make, quantity) in OBJECTIVES.items():
        found, sign = answers[name].result.objective, 1 if make(start).maximised else -1
        assert found == pytest.approx(quantity(answers[name]), rel=1e-7, abs=1e-9)
        gains = [sign * (quantity(each) - found) for each in answers.values()]
        size = start if make(start).in_money else 1
        assert max(gains) < size * (1e-4 if job is pension else 1e-7)
        assert min(gains) < -size * 1e-3
        if job is rebalancing:
            assert found == pytest.approx(plan(make(start)).result.objective, abs=size * 1e-7)
    page = answers["min-cvar"].result.report(tmp_path / "report.html").read_text("utf-8")
    assert "CVaR against a return of 0%" in page
    assert "expected funding ratio ends" not in page
    if job is rebalancing:
        assert f"{risk(answers['min-cvar']):.3%}".lstrip("-") in page


@pytest.mark.parametrize(
    ("rule", "job", "reason"),
    [(rule, *pair) for rule, *why in REFUSED for pair in zip(JOBS, why, strict=True) if pair[1]],
    ids=lambda each: getattr(each, "type", None),
)
def test_a_rule_that_a_job_cannot_honour_is_refused_with_the_reason(rule, job, reason):
    with pytest.raises(alm.InputError, match=reason):
        job(rule) if isinstance(rule, alm.Objective) else job(RICHEST, [rule])


@dataclass(frozen=True)
class ByPrice(alm.Limit):
    """A limit whose terms differ from node to node, as they read the prices at `stage`."""

    stage: int
    type = "by-price"

    def conditions(self, setting):
        def terms(accounts, stage):
            price = accounts.setting.tree.stages[stage].price[:, 0]
            own = accounts.cash if self.stage < setting.tree.last else accounts.wealth
            return own(stage) * price, own(stage)

        where = {"stages": (self.stage,), "level": 2.0}
        return [alm.NodeCondition(type=self.type, name=self.type, terms=terms, **where)]


@pytest.mark.parametrize(
    ("job", "reason"), [(rebalancing, "needs prices at the horizon"), (pension, "cannot keep")]
)
def test_a_users_limit_that_needs_what_a_job_lacks_is_refused(job, reason):
    with pytest.raises(alm.InputError, match=reason):
        job(RICHEST, [ByPrice(1)])


def test_a_plan_and_a_rebalancing_explain_a_conflict_alike():
    limits = [alm.MinReturn(min=0.095), alm.Turnover(max=0.2), alm.Weight(max=0.9)]
    found = []
    for job in (plan, rebalancing):
        with pytest.raises(alm.InfeasibleError, match="These two conflict") as caught:
            job(SAFEST, limits)
        found.append([each.nearest for each in caught.value.conflicts])
    assert found[1] == pytest.approx(found[0], abs=1e-7)


def test_a_limit_on_wealth_holds_under_every_agency():
    other = np.roll(jobs.LOSSES / jobs.TODAY, 3, axis=1) * jobs.TODAY
    tables = {"a": jobs.loss_table(), "b": jobs.loss_table(other)}
    limit = alm.WealthCVaR(max=0.065, target_return=0.0, confidence=0.9)
    found = alm.rebalance(tables, RICHEST, [limit], bounds=(0, 12))
    weights = found.positions["weight"].to_numpy()
    released = jobs.TODAY @ (1 - weights)
    wealth = [(jobs.FUTURE - each) @ weights + released for each in (jobs.LOSSES, other)]
    assert abs(released) > 1
    assert max(cvar(1 - each / 600, 0.9) for each in wealth) == pytest.approx(0.065, abs=1e-8)
    assert found.objective == pytest.approx(min(each.mean() for each in wealth))


def test_whole_lots_keep_other_limits_only_by_the_exact_method():
    goal, limits = alm.MeanVaR(lots=30, confidence=0.9, method="exact"), [alm.Turnover(max=0.25)]
    table = jobs.loss_table(jobs.LOSSES[:40])
    free, kept = (alm.rebalance(table, goal, each, keep="today-value") for each in ([], limits))
    traded = [each.positions["trade"].abs().sum() / 600 for each in (free, kept)]
    assert traded[1] <= 0.25 + 1e-9 < traded[0]
    with pytest.raises(alm.InputError, match='use method = "exact"'):
        alm.rebalance(table, replace(goal, method="annealing"), limits)


def test_a_schemes_limit_on_wealth_is_scored_on_other_paths():
    limit = alm.WealthCVaR(max=0.1, target=1000, confidence=0.9)
    found = pension(alm.MinContributions(), [limit]).result
    wealth, row = found._funding.policy.out_of_sample.wealth[-1], found.limits.iloc[0]
    assert row["value"] == pytest.approx(0.1, abs=1e-4)
    assert row["fresh"] == pytest.approx(cvar(1 - wealth / 1000, 0.9))
    assert row["low"] < row["fresh"] < row["high"]


def test_only_a_mean_may_count_against_an_objective():
    class Reckless(LeastShortfall):
        def terms(self, setting):
            return [(-1.0, below_start(setting.tree.last))]

    for job in JOBS:
        with pytest.raises(alm.InputError, match="only a mean can have a negative weight"):
            job(Reckless())


def test_the_released_names_are_the_new_ones():
    from models.rules.conditions import Limit, RiskCondition
    from models.rules.measures import Measure

    assert (Limit, RiskCondition, Measure) == (alm.Limit, alm.RiskCondition, alm.Measure)
    assert alm.FreshTest is alm.OutOfSampleTest
    effort = alm.Effort(fresh_paths=100)
    assert effort == alm.Effort(out_of_sample_paths=100)
    assert replace(effort, out_of_sample_paths=200).fresh_paths == 200
    assert replace(effort, fresh_paths=300).out_of_sample_paths == 300
    with pytest.raises(alm.InputError, match="another name"):
        alm.Effort(fresh_paths=100, out_of_sample_paths=200)
    with pytest.raises(alm.InputError, match="another name"):
        alm.rebalance(jobs.loss_table(), RICHEST, fresh_scenarios=0, out_of_sample_scenarios=0)


def test_what_the_sponsor_pays_for_the_matched_bonds_is_no_part_of_their_return():
    def matched(assets):
        model = jobs.schemes.model(scheme={"assets": assets}, dates=["3y"], branches=[12])
        limits = [alm.MinReturn(min=0.0), jobs.PAID]
        row = alm.plan_pension(model, RICHEST, limits, effort=jobs.EFFORT).comparison.iloc[-1]
        assert row["expected_contributions"] > 0
        return assets * ((1 + row["min-return at 3y"]) ** 3 - 1)

    assert matched(500.0) == pytest.approx(matched(900.0))


def test_an_objective_on_losses_can_be_written_and_costed_by_itself():
    goal = alm.MinShortfall(confidence=0.9)
    rebalancer = Rebalancer({"": jobs.loss_table()}, Solver())
    (outcome,) = rebalancer.outcomes(np.ones(6))
    assert goal.cost(outcome) == pytest.approx(cvar(jobs.LOSSES.sum(axis=1), 0.9))
    problem = Problem(reach=10.0)
    problem.add("weight", (6,), 1.0, 1.0)
    problem.cost = goal.write(WeightAccounts(outcome.setting, problem, "own"))
    assert Route(Solver()).solve(problem).bound * 600 == pytest.approx(goal.cost(outcome))


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_the_units_of_a_utility_do_not_change_a_schemes_policy(unit):
    def found(unit):
        goal = alm.TargetUtility(target=1000, surplus_reward=unit, shortfall_penalty=2 * unit)
        result = jobs.pension(goal, [alm.FundingCVaR(max=0.16, at="3y")]).result
        limit, tested = result.limits.iloc[0], result.summary["validation"]["objective"]["value"]
        money = result.objective, tested, limit["shadow_price"]
        return limit["value"], *np.divide(money, unit)

    assert found(unit) == pytest.approx(found(1), rel=1e-3)


def test_a_users_limit_against_a_benchmark_is_scored_on_the_same_new_scenarios():
    class Behind(alm.Limit):
        type = "behind"

        def conditions(self, setting):
            behind = alm.Measure("cvar", lambda own, n: own.loss(n, {"x": 1.0}), 1, 0.9)
            where = {"stages": (1,), "level": 0.01, "measure": behind}
            return [alm.RiskCondition(type=self.type, name="behind", **where)]

    bonds = alm.Bond("x", "B", 0.09, "2030-01-01"), alm.Bond("y", "BBB", 0.05, "2030-01-01")
    spreads = dict(
        zip(["AAA", "AA", "A", "BBB", "BB", "B", "CCC"], np.arange(1, 8) / 100, strict=True)
    )
    portfolio = alm.Portfolio(bonds, {"x": 100.0, "y": 100.0})
    risk = alm.credit_var(portfolio, alm.Market("2026-06-30", 0.04, spreads), scenarios=2000)
    only_x = {"bounds": {"x": (0, 5), "y": (0, 0)}, "keep": "today-value", "by": "bond"}
    found = alm.rebalance(risk, RICHEST, [Behind()], out_of_sample_scenarios=4000, **only_x)
    assert found.limits["out_of_sample"][0] == pytest.approx(0, abs=1e-12)
