"""Walking policies through a history: decide on the past, trade, then earn what followed."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from models.backtest.accounts import Entry, book
from models.backtest.optimised import Optimised
from models.backtest.policies import Decision, Policy, Situation, decided
from models.errors import InfeasibleError, SolverError
from models.progress import Progress
from scenario_trees.arrays import Floats
from scenario_trees.calibration.forecast import ExAnteModel, Forecast
from scenario_trees.calibration.history import INDEX, History
from scenario_trees.errors import AlmError
from scenario_trees.market.dates import years_between
from scenario_trees.parallel import parallel_map

FALLBACKS = {
    "hold": "nothing was traded",
    "index": "the fund traded to the index's weights",
    "min-cvar": "the fund took the least CVaR against the index",
    "stop": "the run stopped",
}
FAILURES = ("infeasible", "solver-failed")


class Memory(Protocol):
    """Where decisions are kept, so that a stopped run need not make them again."""

    def recall(self, policy: Policy, situation: Situation) -> Decision | None: ...

    def keep(self, made: list[tuple[Policy, Situation, Decision]]) -> None: ...


@dataclass(frozen=True, eq=False)
class BacktestSetup:
    """All that is settled before the first date. `places` are those of the dates that trade."""

    history: History
    places: range
    policies: Mapping[str, Policy]
    forecast: Forecast
    costs: Floats
    opening: Floats
    fallback: str

    @property
    def dates(self) -> tuple[date, ...]:
        """Those that trade, and the end."""
        return self.history.dates[self.places.start : self.places.stop + 1]

    @cached_property
    def returns(self) -> Floats:
        """(periods, classes), each over the period after a date that trades."""
        return self.history.by_class("return")[self.places.start + 1 : self.places.stop + 1]

    @cached_property
    def index_returns(self) -> Floats:
        return self.history.values("return", INDEX)[self.places.start + 1 : self.places.stop + 1]

    @cached_property
    def cash_returns(self) -> Floats:
        """Cash earns the government curve's rate for the period, as fixed at its start."""
        spans = map(years_between, self.dates, self.dates[1:])
        curves = map(self.history.curve, self.places)
        return np.array([1 / c.discount(t) - 1 for c, t in zip(curves, spans, strict=True)])

    @cached_property
    def forecasts(self) -> list[ExAnteModel]:
        """One for each date if any policy optimises. Made first, so that bad data stops no run."""
        if not any(isinstance(each, Optimised) for each in self.policies.values()):
            return []
        return [ExAnteModel(self.history.until(day), self.forecast) for day in self.dates[:-1]]

    def situation(self, number: int, weights: Floats) -> Situation:
        past = self.history.until(self.dates[number])
        forecast = self.forecasts[number] if self.forecasts else None
        return Situation(
            past, weights, self.costs, not number, self.forecast.index_window, forecast
        )


def walk(
    setup: BacktestSetup,
    executor: Executor | None = None,
    memory: Memory | None = None,
    progress: Progress | None = None,
) -> dict[str, list[Entry]]:
    """Each policy's accounts. A date's programmes go to `executor`; quick policies stay here."""
    entries: dict[str, list[Entry]] = {name: [] for name in setup.policies}
    work, policies = partial(decide, setup.fallback), setup.policies
    held = dict.fromkeys(policies, setup.opening)
    for number in range(len(setup.places)):
        if progress:
            progress("Running the policies", number, len(setup.places))
        now = setup.situation(number, setup.opening)
        own = {name: replace(now, weights=held[name]) for name in policies}
        found = {n: d for n, p in policies.items() if memory and (d := memory.recall(p, own[n]))}
        slow = [n for n, p in policies.items() if n not in found and isinstance(p, Optimised)]
        cases = [(name, policies[name], own[name]) for name in slow]
        found |= zip(slow, parallel_map(executor, work, cases), strict=True)
        if memory and slow:
            memory.keep([(policy, situation, found[name]) for name, policy, situation in cases])
        earned = setup.returns[number], float(setup.cash_returns[number])
        for name, policy in policies.items():
            decision = found.get(name) or work((name, policy, own[name]))
            entries[name].append(book(decision, held[name], setup.costs, *earned))
            held[name] = entries[name][-1].drifted
        if now.forecast:
            now.forecast.release()
    return entries


def decide(fallback: str, case: tuple[str, Policy, Situation]) -> Decision:
    name, policy, situation = case
    with naming(name, situation.past.today):
        try:
            return policy.decide(situation)
        except (InfeasibleError, SolverError) as error:
            if fallback == "stop":
                raise
            status = FAILURES[isinstance(error, SolverError)]
            instead, taken = _fall_back(fallback, policy, situation)
            reason = f"{' '.join(str(error).split()).rstrip('.')}. Instead, {FALLBACKS[taken]}."
            return replace(instead, status=status, reason=reason)


@contextmanager
def naming(policy: str, day: date) -> Iterator[None]:
    """Says in any error which policy raised it, and on which date."""
    where = f'The policy "{policy}", on {day}'
    try:
        yield
    except AlmError as error:
        error.args = (f"{where}: {error}",)
        raise
    except Exception as error:
        error.add_note(where)
        raise


def _fall_back(fallback: str, policy: Policy, situation: Situation) -> tuple[Decision, str]:
    if fallback == "index":
        return decided(situation.index_weights), fallback
    if fallback == "min-cvar" and isinstance(policy, Optimised):
        with suppress(InfeasibleError, SolverError):
            return policy.safest().decide(situation), fallback
    return Decision(None), "hold"
