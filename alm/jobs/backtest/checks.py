"""What both kinds of backtest check before the first date."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from scenario_trees.calibration.history import INDEX
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import InputError, check_type
from scenario_trees.market.fat_tailed import KNOWN_YEARS
from scenario_trees.market.market import Market


def named_policies(
    policies: Mapping[str, Any], kind: type, own: Callable[[Any], Any], example: str
) -> dict[str, Any]:
    """Each is of the class `kind`, or is a function that `own` makes into one."""
    check_type("policies", policies, Mapping, f'keyed by name, as {{"held": {example}}}')
    if not policies:
        raise InputError("A backtest needs at least one policy.")
    for name, policy in policies.items():
        if not isinstance(name, str) or not name.strip() or name.lower() in (INDEX, "date"):
            raise InputError(
                f'A policy\'s name must be text, and not "{INDEX}" or "date": {name!r}.'
            )
        if not isinstance(policy, kind) and (isinstance(policy, type) or not callable(policy)):
            raise InputError(
                f'The policy "{name}" must be one such as {example}, or a function of the past '
                f"and the current weights, not {policy!r}."
            )
    return {name: each if isinstance(each, kind) else own(each) for name, each in policies.items()}


def hindsight(market: Market, credit: Credit | None, jumps: bool) -> list[str]:
    """The inputs that are not estimated from each date's past, and that knew later years.

    `market` is the first date's. `credit` is None if nothing has credit risk.
    """
    notes, first = [], market.as_of
    years = credit and re.search(r"\b\d{4}-(\d{4})\b", credit.matrix.source)
    if years and int(years[1]) >= first.year:
        notes.append(
            f"The transition matrix averages years up to {years[1]}, so it was not known on the "
            f"first date, {first}. It is used on every date."
        )
    if market.fat_tailed and first.year <= KNOWN_YEARS[1]:
        notes.append(
            "The fat-tailed model's form, and the defaults that are not calibrated, were chosen "
            "knowing US markets from {} to {}. ".format(*KNOWN_YEARS)
            + "The jump was chosen knowing 2008 and 2020. " * jumps
            + "So a backtest over those years flatters it."
        )
    return notes
