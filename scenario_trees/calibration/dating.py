"""What every calibration checks and says about the dates that it rests on."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from scenario_trees.calibration.benchmark import FEWEST
from scenario_trees.calibration.history import History
from scenario_trees.errors import InputError
from scenario_trees.market.market import RATE, Market


def too_few(past: History) -> InputError:
    return InputError(
        f"Calibrating on {past.as_of} needs {FEWEST} earlier periods with a change in the "
        "curve and the spreads, and the history has fewer. Start later, or give more history."
    )


def noted(market: Market, last: date, notes: Sequence[str]) -> Market:
    """The market, with the notes of a calibration whose data end on `last`."""
    if market.as_of < last:
        raise InputError(f"A market of {market.as_of} cannot use data up to {last}.")
    if (market.as_of - last).days > 100:
        notes = [*notes, f"Warning: the history ends on {last}, long before {market.as_of}."]
    base = market.curves[RATE]
    return replace(market, curve=replace(base, notes=(*base.notes, *notes)))
