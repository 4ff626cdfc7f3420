"""The date to which a holdings file has accrued its interest, which is when its trades settle."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta
from statistics import median
from typing import NamedTuple

import numpy as np

from alm.reading.holdings.yields import RoughYields
from alm.reading.tables.dates import parse_date
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.schedule import Cycle
from scenario_trees.market.dates import add_months
from scenario_trees.words import counted

_SAMPLE, _FEWEST = 150, 8
_YEARS_BACK = 12
"""How long before its first maturity a file may be dated."""
_CONVENTIONS = ((2, "30/360"), (2, "ACT/ACT"), (1, "ACT/ACT"), (1, "30/360"))
_DAY = timedelta(days=1)


class _AccruedLine(NamedTuple):
    """Amounts are per 100 of par."""

    maturity: date
    coupon: float
    price: float
    accrued: float
    stated_yield: float


def settlement_dates(
    table: InputTable, found: Mapping[str, int], order: str | None
) -> tuple[list[date], str]:
    """The dates that the file's figures suit, earliest first, and what shows that.

    Accrued interest gives the day within a coupon period. Dates of issue and maturity bound the
    year, and the publisher's yields pick among what is left. Only a sample stays in `table`.
    """
    due, issued = (_dates(table, found.get(field), order) for field in ("maturity", "issued"))
    sample = {*list(due)[:: len(due) // _SAMPLE + 1], *sorted(due, key=due.__getitem__)[:_FEWEST]}
    table.keep(lambda row, _: row in sample)
    lines = _lines(table, found, due)
    if len(lines) < _FEWEST:
        return [], ""
    last = min(each.maturity for each in lines)
    # A bond is bought some weeks before it is issued, at the most.
    first = max([add_months(last, -12 * _YEARS_BACK), *(e - 35 * _DAY for e in issued.values())])
    votes, frequency = max(
        ((Counter(_implied(lines, *each, first, last)), each[0]) for each in _CONVENTIONS),
        key=lambda each: max(each[0].values(), default=0),
    )
    near = {day: votes[day - _DAY] + count + votes[day + _DAY] for day, count in votes.items()}
    days: list[date] = []
    for day, _ in votes.most_common():
        if near[day] >= 0.6 * len(lines) and all(abs((day - e).days) > 20 for e in days):
            days.append(day)
    if not days:
        return [], ""
    best = _by_yields(lines, frequency, days) if len(days) > 1 else None
    count = near[best or days[0]]
    words = f"the accrued interest of {count} in a sample of {counted(len(lines), 'bond')}"
    if best:
        return [best], f"{words} shows the day, and the file's yields the year"
    return sorted(days), f"{words} shows"


def _dates(table: InputTable, column: int | None, order: str | None) -> dict[int, date]:
    texts, days = table.hints(column), {}
    for text in set(texts.values()):
        with suppress(InputError):
            days[text] = parse_date(text, order, 1990)
    return {row: days[text] for row, text in texts.items() if text in days}


def _lines(table: InputTable, found: Mapping[str, int], due: dict[int, date]) -> list[_AccruedLine]:
    """Those whose accrued interest is given, or is their value less their price."""
    par, price, value, accrued = (
        {row: each.size for row, each in table.hinted_numbers(found.get(field)).items()}
        for field in ("par", "price", "market_value", "accrued")
    )
    coupons, yields = (_per_cent(table, found.get(field)) for field in ("coupon", "yield"))
    lines = []
    for row in (row for row in due if par.get(row) and coupons.get(row, 0) > 0):
        if row in value and row in price:
            interest = 100 * value[row] / par[row] - price[row]
        else:
            interest = 0.0
        if interest < 0.01 and row in accrued:
            interest = 100 * accrued[row] / par[row]
        if 0.01 <= interest <= coupons[row] < 50:
            quotes = price.get(row, np.nan), interest, yields.get(row, np.nan)
            lines.append(_AccruedLine(due[row], coupons[row], *quotes))
    return lines


def _per_cent(table: InputTable, column: int | None) -> dict[int, float]:
    numbers = table.hinted_numbers(column)
    unit = "percent" if median([e.size for e in numbers.values()] or [0]) > 0.2 else "fraction"
    return {row: 100 * each.fraction(unit) for row, each in numbers.items()}


def _implied(
    lines: Sequence[_AccruedLine], frequency: int, day_count: str, first: date, last: date
) -> Iterator[date]:
    """For each line, the day in each coupon period on which it would have that much interest."""
    for line in lines:
        cycle, share = Cycle(line.maturity, frequency, day_count), line.accrued / line.coupon
        numbers = range(cycle.last_by(first), cycle.last_by(last) + 1)
        for number in numbers if share * frequency <= 1 else ():
            start = cycle.day(number)
            if day_count == "ACT/ACT":
                day = start + round((cycle.day(number + 1) - start).days * share * frequency) * _DAY
            else:
                months, rest = divmod(min(start.day, 30) - 1 + round(360 * share), 30)
                day = add_months(start.replace(day=1), months) + rest * _DAY
            if first <= day < last:
                yield day


def _by_yields(lines: Sequence[_AccruedLine], frequency: int, days: list[date]) -> date | None:
    """The day on which the file's yields give its prices, if one is much the best."""
    lines = [each for each in lines if each.price > 0 and -5 < each.stated_yield < 50]
    if len(lines) < _FEWEST:
        return None
    bonds = [Bond("", "NR", e.coupon / 100, e.maturity, frequency=frequency) for e in lines]
    rates = frequency * np.log1p([each.stated_yield / 100 / frequency for each in lines])
    full = np.array([each.price + each.accrued for each in lines])
    errors = [np.median(np.abs(RoughYields(bonds, day).prices(rates) - full)) for day in days]
    best, second = np.argsort(errors)[:2]
    return days[best] if errors[best] < 0.5 * errors[second] else None
