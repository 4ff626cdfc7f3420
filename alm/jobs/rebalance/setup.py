"""From a rebalancing's arguments to its tables of losses and its mandate."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from types import SimpleNamespace

from alm.jobs.credit_var.result import CreditVaR
from alm.jobs.rebalance.candidates import Widened, widened
from models.limits.conditions import Limit
from models.objectives.base import Objective
from models.objectives.losses import MeanVaR
from models.programme.dealing import KEYS
from models.progress import Progress
from models.rebalancing import positions
from models.rebalancing.budget import TODAY_VALUE
from models.rebalancing.losses import Losses
from models.rebalancing.lots import check_divisible
from models.rebalancing.mandate import Mandate, check_measured
from models.rebalancing.rebalancer import Rebalancer
from models.rebalancing.trading import TradingTerms, any_sizes
from models.solving.routes import Solver
from scenario_trees.errors import InputError, check_type
from scenario_trees.generation.streaming.exposures import Exposures

Source = CreditVaR | Losses
_FOR_BONDS = {
    "by": "groups bonds. A loss table's positions are its columns",
    "candidates": "are bonds. A loss table has losses only for its own columns",
    "index": "is one of bonds, and a loss table has only values. Use a `benchmark`",
    "labels": "are by bond. A loss table's positions have only names",
}


def tables_of(
    given: Source | Mapping[str, Source],
    terms: SimpleNamespace,
    unseen: int,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> dict[str, Losses]:
    """By agency. With candidates, the scenarios are drawn again, for their issuers too."""
    sources = dict(given) if isinstance(given, Mapping) else {"": given}
    runs = {name: each.simulation for name, each in sources.items() if isinstance(each, CreditVaR)}
    tables = {name: each for name, each in sources.items() if isinstance(each, Losses)}
    if not sources or len(sources) not in (len(runs), len(tables)):
        raise InputError("scenarios must come from credit_var or from read_losses, and not both.")
    for name in sources:
        check_type("An agency's name", name, str, "text")
    if "all" in sources:
        raise InputError('"all" is taken as a name: in a frontier it stands for every agency.')
    if tables:
        return aligned(tables, terms)
    wide, arranged = _arranged({name: run.exposures for name, run in runs.items()}, terms)
    for name, run in runs.items():
        own = wide[name].exposures
        drawn = run if own is run.exposures else run.among(own, progress, executor)
        tables[name] = positions.losses_of(drawn, arranged, unseen)
    return tables


def outlines(runs: Mapping[str, Exposures], terms: SimpleNamespace) -> dict[str, Losses]:
    """The tables, with nothing simulated."""
    wide, arranged = _arranged(runs, terms)
    return {name: positions.outline(each.exposures, arranged) for name, each in wide.items()}


def aligned(tables: Mapping[str, Losses], terms: SimpleNamespace) -> dict[str, Losses]:
    for key, reason in _FOR_BONDS.items():
        if (given := getattr(terms, key)) is not None and given is not False:
            raise InputError(f"`{key}` {reason}.")
    first = next(iter(tables.values()))
    for name, table in tables.items():
        if table.years != first.years:
            raise InputError(f'"{name}" must have the first agency\'s horizon.')
    return {name: each.aligned(first.names, name) for name, each in tables.items()}


def mandated(
    tables: Mapping[str, Losses], goal: Objective, limits: Sequence[Limit], terms: SimpleNamespace
) -> tuple[Rebalancer, Mandate]:
    """Whatever cannot be measured or honoured is refused here, before anything is solved."""
    first, sizes = next(iter(tables.values())), [getattr(terms, key) for key in KEYS]
    trading = TradingTerms.of(first, terms.transaction_costs, terms.cash, sizes)
    # Han's lots divide a fixed total, so there is nothing for costs to come out of.
    pays = terms.keep == TODAY_VALUE and trading.charges.any() and not isinstance(goal, MeanVaR)
    trading = replace(trading, self_financing=bool(pays), max_new=terms.max_new)
    solver = Solver(name=terms.solver, time_limit=terms.time_limit)
    rebalancer = Rebalancer(tables, solver, trading)
    mandate = Mandate(rebalancer.periods, terms.bounds, terms.keep, terms.returns, limits)
    if isinstance(goal, MeanVaR):
        check_divisible(rebalancer, mandate)
    check_measured(goal.type, rebalancer.cost(mandate.current, goal))
    return rebalancer, mandate


def _arranged(
    runs: Mapping[str, Exposures], terms: SimpleNamespace
) -> tuple[dict[str, Widened], positions.Arrangement]:
    def held(run: Exposures) -> object:
        bonds = [
            (each.id, vars(each).get("coupon"), vars(each).get("maturity")) for each in run.bonds
        ]
        return bonds, list(run.par), run.generator.market.as_of, run.horizon

    by_agency = terms.candidates if isinstance(terms.candidates, Mapping) else None
    if by_agency is not None and by_agency.keys() != runs.keys():
        raise InputError("candidates must be bonds, or else a list of them for each agency.")
    wide = {
        name: widened(
            run, by_agency[name] if by_agency else terms.candidates, terms.index, terms.labels
        )
        for name, run in runs.items()
    }
    first = next(iter(wide.values()))
    for name, each in wide.items():
        if held(each.exposures) != held(first.exposures):
            raise InputError(
                f'"{name}" must have the first agency\'s holdings and horizon: the same bonds, in '
                "the same order and amounts, on the same dates."
            )
    by, dealt = (
        "issuer" if terms.by is None else terms.by,
        any_sizes([getattr(terms, k) for k in KEYS]),
    )
    return wide, positions.arrange(first.exposures, by, first.constituents, dealt)
