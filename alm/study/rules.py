"""From a study's [objective] and [[limit]] tables to the rules themselves, for every job."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

from alm.study.inputs import Inputs
from alm.study.rule_tables import RuleTable
from scenario_trees.errors import InputError


def build_rule(
    table: RuleTable, index: Callable[[], Any] | None = None, on_losses: bool = False
) -> Any:
    """`index` gives the study's index, if it has one. `on_losses` is for a rebalancing."""
    builds, options = table.builds, table.given("type", "index")
    if table.type == "index-cvar":
        options["index"] = index and index()
    elif getattr(table, "index", False):
        options["index"] = (index and index()) or True
    elif table.type == "min-max-regret":
        options["max_weight"] = 1.0
    if table.type == "min-cvar":
        if on_losses and options.keys() <= {"confidence", "from_mean", "tau"}:
            builds = "objectives.losses:MinShortfall"
        elif options.keys() & {"from_mean", "tau"}:
            raise InputError(
                "`from_mean` and `tau` are for the CVaR of a rebalancing's loss, with no benchmark."
            )
    return resolve_name(f"models.{builds}")(**options)


def build_rules(
    inputs: Inputs, check: Callable[[Any], object] | None = None, **options: Any
) -> tuple[Any, list[Any]]:
    """The objective and limits. `check` tries each limit, so that an error can name its table."""
    study: Any = inputs.study
    with inputs.within("objective"):
        objective, limits = build_rule(study.objective, **options), []
    for number, table in enumerate(study.limit, start=1):
        with inputs.within(f"limit.{number} ({table.type})"):
            limits.append(build_rule(table, **options))
            if check:
                check(limits[-1])
    return objective, limits
