"""Swaps in a holdings file. Only a type that says which leg is received makes a line one."""

from datetime import date

from alm.reading.holdings.ids import id_of
from alm.reading.holdings.lines import HoldingLine
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError
from scenario_trees.instruments.swaps import InflationSwap, Swap

HeldSwap = tuple[Swap | InflationSwap, float]
"""With its notional, which is negative for the payer."""


def noted_swap(table: InputTable, line: HoldingLine, as_of: date) -> HeldSwap | None:
    """None if the line is faulty, which is then among the table's problems."""
    try:
        swap, notional = _read_swap(line, as_of)
    except InputError as error:
        table.problem(str(error), line.row)
        return None
    leg = "inflation" if isinstance(swap, InflationSwap) else "fixed"
    rate = "the market's rate" if swap.rate is None else f"{swap.rate:.3%}"
    worth = "on the curves" if swap.price is None else f"at {line.market_value:,.2f}"
    table.note(
        f"{line} was read as a swap to {'pay' if _pays(line) else 'receive'} {leg} on "
        f"{abs(notional):,.0f} at {rate}, valued {worth}."
    )
    return swap, notional


def _pays(line: HoldingLine) -> bool:
    return line.asset_class.lower().startswith("pay")


def _read_swap(line: HoldingLine, as_of: date) -> HeldSwap:
    """`coupon` is its fixed rate, `par` its notional, and `issued` its start."""
    if line.maturity is None or not as_of < line.maturity < date.max:
        raise InputError(f"a swap needs a maturity after {as_of}.")
    if (line.par or 0) < 0 or line.terms.short:
        raise InputError("a swap's type gives its side, so write its notional as positive par.")
    if line.price is not None or (line.market_value and not line.par):
        raise InputError("give a swap's notional as par, its value as market_value, and no price.")
    notional = (line.par or 0.0) * (-1 if _pays(line) else 1)
    value = line.market_value
    price = None if value is None or not notional else 100 * value / notional
    name, rate = id_of(line), line.coupon
    if "inflation" in line.asset_class.lower():
        ratio = line.terms.index_ratio
        if line.issued and line.issued < as_of and ratio is None:
            raise InputError("an inflation swap that has begun needs its `index_ratio`.")
        return InflationSwap(
            name,
            rate,
            line.maturity,
            start=line.issued,
            indexation=ratio,
            price=price,
            sector=line.sector,
        ), notional
    # A file has no column for the floating interest so far, so neither leg has any.
    start = line.issued if line.issued and line.issued > as_of else None
    swap = Swap(
        name,
        rate,
        line.maturity,
        start=start,
        frequency=line.frequency or 1,
        day_count=line.day_count or "ACT/365",
        price=price,
        sector=line.sector,
    )
    return swap, notional
