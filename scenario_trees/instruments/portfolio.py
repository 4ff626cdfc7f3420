"""The bonds that a fund may hold, what it holds, and their grouping into classes."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from scenario_trees.errors import InputError, check_choice, check_number, check_type
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.instrument import Security
from scenario_trees.instruments.stand_ins import PERPETUAL_LIFE, stand_in
from scenario_trees.instruments.terms import Floating
from scenario_trees.market.dates import years_between
from scenario_trees.market.ratings import GOVERNMENT, LADDER, letter_grade
from scenario_trees.words import counted

Labels = Mapping[str, Mapping[str, str]]
"""Text by a column's heading, and then by an asset's name. One that is left out is blank."""

_BUCKETS = (3, 5, 7)


@dataclass(frozen=True)
class Portfolio:
    """The bonds that a fund may hold, with what it holds on the valuation date.

    Parameters
    ----------
    bonds : tuple of Bond
        Or of any other `Security`. Each needs its own id.
    holdings : mapping of str to float, optional
        The par held, in money, by id; or a swap's notional. Negative par is a short position. By
        default nothing is held.
    cash : float, default 0
        In money.
    index : mapping of str to float, optional
        Each bond's weight in an index, by id. Only their ratios matter.
    notes : tuple of str, default ()
        What reading it assumed or repaired. Results repeat them.
    published : mapping of str to mapping of str to float, optional
        The figures that the file's publisher gave, by name and then by id: "yield_to_maturity",
        "yield_to_worst", "yield_to_call" and "spread" as fractions, and "modified_duration" and
        "effective_duration" in years. They price nothing, so a stored call leaves them out.
    inferred : tuple of str, default ()
        The ids of the bonds whose terms were inferred from those figures.
    labels : mapping of str to mapping of str to str, optional
        Text by a column's heading and then by id, for limits on groups. `read_holdings` gives every
        column of its file. A stored call holds only the columns that its limits name.

    Raises
    ------
    InputError
        If an id is used twice or is not known, or an amount is not a number.

    Examples
    --------
    >>> bonds = [alm.Bond(name, "A", 0.05, "2030-03-15") for name in ("north", "south")]
    >>> fund = alm.Portfolio(tuple(bonds), {"north": 60.0, "south": 40.0})
    >>> fund.in_classes(bonds[0].maturity.replace(year=2026)).holdings
    {'A 3-5y': 100.0}
    """

    bonds: tuple[Any, ...]
    holdings: Mapping[str, float] = field(default_factory=dict)
    cash: float = 0.0
    index: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    published: Mapping[str, Mapping[str, float]] = field(
        default_factory=dict, compare=False, repr=False, metadata={"stored": False}
    )
    inferred: tuple[str, ...] = field(default=(), compare=False, repr=False)
    labels: Labels = field(
        default_factory=dict, compare=False, repr=False, metadata={"stored": "if named"}
    )

    def __post_init__(self) -> None:
        for bond in self.bonds:
            check_type("Each bond", bond, Security, "a Bond")
        counts = Counter(bond.id for bond in self.bonds)
        if twice := [name for name, count in counts.items() if count > 1]:
            raise InputError(f'Each bond needs its own id, but "{twice[0]}" is used again.')
        for name in (*self.holdings, *self.index):
            if name not in counts:
                check_choice("bond", name, counts)
        for name, par in self.holdings.items():
            check_number(f'The holding of "{name}"', par)
        for name, weight in self.index.items():
            check_number(f'The index weight of "{name}"', weight, 0)
        check_number("cash", self.cash)
        check_labels(self.labels)

    def in_classes(self, as_of: date, buckets: Sequence[float] = _BUCKETS) -> "Portfolio":
        """Group the bonds into pools by letter grade and maturity, as in Jobst's Table 5.

        A class has its bonds' total par, and their coupon and maturity averaged by par (where
        none is held, by index weight, or else equally). If all the bonds that count have prices
        it keeps their total value too. Bonds that are held short make classes of their own, and
        swaps stay as they are.

        Floating and index-linked bonds have classes of their own. A class has no options, so a
        callable bond counts to its worst date, a fixed-to-floating note to its reset, a sinking
        bond to its average life, and a perpetual that is not called to 30 years.

        Parameters
        ----------
        as_of : datetime.date
            The valuation date.
        buckets : sequence of float, default (3, 5, 7)
            The years to maturity at which one class ends and the next begins.

        Returns
        -------
        Portfolio
            Of pooled bonds, with the same cash.

        Raises
        ------
        InputError
            If a bond has matured, or the buckets do not rise.
        """
        grouped = [each for each in self.bonds if not each.by_notional]
        plain = [stand_in(each, as_of) if isinstance(each, Bond) else each for each in grouped]
        members, named = defaultdict(list), class_names(plain, as_of, buckets)
        for bond, name in sorted(zip(plain, named, strict=True), key=lambda e: e[0].maturity):
            name += " floating" * bool(bond.floating) + " linked" * bool(bond.linked)
            if bond.maturity <= as_of:
                raise InputError(f'Bond "{bond.id}" matured on {bond.maturity}, by {as_of}.')
            rating, short = letter_grade(bond.rating) or bond.rating, self._par(bond) < 0
            # The index is long even of a bond that the fund is short of.
            for side in {short, short and not self.index.get(bond.id)}:
                members[rating, name + " (short)" * side, side].append(bond)
        classes, holdings, index, repriced = [], {}, {}, []
        for (rating, name, short), bonds in sorted(members.items(), key=lambda e: _rank(e[0][0])):
            par = [(min if short else max)(self._par(bond), 0.0) for bond in bonds]
            shares = [0.0 if short else self.index.get(bond.id, 0.0) for bond in bonds]
            holdings[name], index[name] = sum(par), sum(shares)
            weights = next(each for each in (par, shares, [1.0] * len(bonds)) if any(each))
            held = [bond for bond, weight in zip(bonds, weights, strict=True) if weight]
            classes.append(_average(name, rating, held, list(filter(None, weights)), as_of))
            if classes[-1].price is None and any(bond.price is not None for bond in held):
                repriced.append(name)
        notes = [f"{len(grouped)} bonds were grouped into {len(classes)} pooled classes."]
        if moved := sum(a.maturity != b.maturity for a, b in zip(grouped, plain, strict=True)):
            notes.append(
                f"A class has no options or instalments, so {counted(moved, 'bond')} counted as "
                "maturing on the worst call, at the reset or at the average life, or in "
                f"{PERPETUAL_LIFE} years if perpetual. That leaves out the risk that one runs on."
            )
        swaps = [each for each in self.bonds if each.by_notional]
        holdings |= {each.id: self._par(each) for each in swaps}
        if repriced:
            notes.append(
                "Warning: these classes mix bonds with and without prices, so they are valued on "
                f"their rating's curve and the prices are not used: {', '.join(repriced)}."
            )
        index = index if self.index else {}
        return Portfolio((*classes, *swaps), holdings, self.cash, index, (*self.notes, *notes))

    def _par(self, security: Security) -> float:
        return self.holdings.get(security.id, 0.0)


def check_labels(labels: Any) -> None:
    """Those of a file are text already, and are not made until they are needed."""
    wanted = 'text by heading and then by name, as {"Country": {"north": "France"}} is'
    check_type("labels", labels, Mapping, wanted)
    for heading, column in labels.items() if isinstance(labels, dict) else ():
        check_type("Each heading of labels", heading, str, "text")
        if not hasattr(column, "items"):
            raise InputError(f'labels must be {wanted}, and "{heading}" is not.')
        for name, text in column.items():
            if not isinstance(text, str):
                check_type(f'The label "{heading}" of "{name}"', text, str, "text")


def class_names(
    bonds: Sequence[Bond], as_of: date, buckets: Sequence[float] = _BUCKETS
) -> list[str]:
    """Each bond's letter grade and span of years to maturity, as "BBB 3-5y"."""
    edges = list(buckets)
    for bond in bonds:
        check_type("What is grouped into classes", bond, Bond, "a Bond")
    for edge in edges:
        check_number("Each maturity bucket", edge)
    if not edges or (np.diff(edges, prepend=0) <= 0).any():
        raise InputError("Maturity buckets must be rising numbers of years, as [3, 5, 7].")
    spans = [f"{low:g}-{high:g}y" for low, high in zip([0, *edges], edges, strict=False)]
    spans.append(f"{edges[-1]:g}y+")
    places = (bisect_right(edges, years_between(as_of, bond.maturity)) for bond in bonds)
    return [
        f"{letter_grade(bond.rating) or bond.rating} {spans[place]}"
        for bond, place in zip(bonds, places, strict=True)
    ]


def _rank(rating: str) -> tuple[int, str]:
    """Government bonds first, then the agencies' grades from the best, then any others."""
    order = (GOVERNMENT, *LADDER)
    return order.index(rating) if rating in order else len(order), rating


def _average(name: str, rating: str, bonds: list[Bond], weights: list[float], as_of: date) -> Bond:
    def mean(values: list[float]) -> float:
        return float(np.average(values, weights=weights))

    days = mean([(bond.maturity - as_of).days for bond in bonds])
    pool = Bond(
        name,
        rating,
        mean([bond.coupon for bond in bonds]),
        as_of + timedelta(days=round(days)),
        frequency=Counter(bond.frequency for bond in bonds).most_common(1)[0][0],
        day_count=Counter(bond.day_count for bond in bonds).most_common(1)[0][0],
        pooled=rating != GOVERNMENT,
        linked=bonds[0].linked,
    )
    if margins := [bond.floating.margin for bond in bonds if bond.floating]:
        prices = [bond.calls[0][1] for bond in bonds if bond.calls]
        calls = ((as_of, mean(prices)),) if len(prices) == len(bonds) else ()
        pool = replace(pool, floating=Floating(mean(margins)), calls=calls)
    values = [bond.price + 100 * bond.accrued(as_of) for bond in bonds if bond.price is not None]
    if len(values) < len(bonds):
        return pool
    return replace(pool, price=mean(values) - 100 * pool.accrued(as_of))
