"""The terms that both kinds of swap have: checking them, and putting them in words."""

from datetime import date
from typing import Any

from scenario_trees.errors import InputError, check_number, check_rate, check_type
from scenario_trees.market.dates import add_months, as_date, years_between
from scenario_trees.market.extrapolation import LONGEST


def swap_name(swap: Any) -> str:
    return f'Swap "{swap.id}"'


def check_terms(swap: Any) -> str:
    """Those that both kinds have. Returns what messages call the swap."""
    name = swap_name(swap)
    for text in ("id", "sector"):
        check_type(f"{name}: {text}", getattr(swap, text), str, "text")
    if not swap.id.strip():
        raise InputError("A swap needs a name.")
    object.__setattr__(swap, "maturity", as_date(f"{name}: maturity", swap.maturity))
    if swap.start is not None:
        object.__setattr__(swap, "start", as_date(f"{name}: start", swap.start))
        if swap.start >= swap.maturity:
            raise InputError(f"{name} starts on {swap.start}, not before it matures.")
    if swap.rate is not None:
        check_rate(f"{name}: rate", swap.rate, -0.1, 0.5)
    if swap.price is not None:
        check_number(f"{name}: price", swap.price, -300, 300, "It is per 100 of notional.")
        if swap.rate is None:
            raise InputError(f"{name} has a `price`, so it needs its `rate`.")
    return name


def start_of(swap: Any, as_of: date) -> date:
    if swap.maturity <= as_of:
        raise InputError(f"{swap_name(swap)} matured on {swap.maturity}, by {as_of}.")
    if years_between(as_of, swap.maturity) > LONGEST:
        raise InputError(
            f"{swap_name(swap)} matures on {swap.maturity}, over {LONGEST} years away."
        )
    if (start := swap.start or as_of) < as_of and swap.rate is None:
        raise InputError(
            f"{swap_name(swap)} began on {start}, so it needs the `rate` that was agreed."
        )
    return start


def term_years(start: date, end: date) -> float:
    """Calendar years, so that an anniversary is a whole number of them."""
    whole = end.year - start.year
    whole -= add_months(start, 12 * whole) > end
    last, following = (add_months(start, 12 * each) for each in (whole, whole + 1))
    return whole + (end - last).days / (following - last).days


def yearly_rate(swap: Any, growth: float, term: float) -> float:
    """The rate that compounds to `growth`."""
    if growth <= 0:
        raise InputError(f"{swap_name(swap)}: no fixed rate gives a price of {swap.price:g}.")
    return float(growth ** (1 / term) - 1)


def swap_words(swap: Any, against: str) -> str:
    rate = "the par rate" if swap.rate is None else f"{swap.rate * 100:g}%"
    return f"{rate} against {against}, {f'from {swap.start} ' * bool(swap.start)}to {swap.maturity}"
