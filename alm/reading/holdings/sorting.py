"""The lines of a holdings file, sorted into bonds, cash and the rest, each with its share."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from alm.reading.holdings import descriptions as kinds
from alm.reading.holdings.accrual import CLEAN, FULL, UNKNOWN, find_basis, stated_basis
from alm.reading.holdings.advice import UNRATED, other_choices, source_of
from alm.reading.holdings.assumed import Assumed
from alm.reading.holdings.cash import is_accrual, is_cash
from alm.reading.holdings.governments import is_government
from alm.reading.holdings.instruments import (
    DERIVATIVES,
    LIKE_BULLETS,
    NO_COUPON,
    OTHER_CURRENCY,
    why_unsupported,
)
from alm.reading.holdings.lines import HoldingLine
from alm.reading.holdings.positions import AccruedIn, Holding, OddPrice, priced
from alm.reading.holdings.shares import Shares
from alm.reading.holdings.structures import Structures, unmodelled
from alm.reading.holdings.swap_lines import HeldSwap, noted_swap
from alm.reading.holdings.treatment import (
    IMPLIED,
    KEEP_ADVICE,
    NOT_RATED,
    SWAP,
    TREATMENTS,
    Lacking,
    Treatment,
)
from alm.reading.holdings.units import scale_advice
from alm.reading.tables.ratings import choose_rating
from alm.reading.tables.table import InputTable
from scenario_trees.errors import InputError
from scenario_trees.instruments.bonds import Bond
from scenario_trees.words import counted, listed

_MOST_IN_DEFAULT = 0.02
"""A loan fund nearly always has a few loans in default, which should not stop it being read."""
_NEITHER = (
    "it has no coupon and no rating, and each is needed to find the other from its price. Give one."
)


class _SetAside(NamedTuple):
    line: HoldingLine
    value: float | None
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.line} {self.detail}".strip()


class SortedLines:
    """`positions` are the lines that are bonds, and `cash` is what the others come to."""

    def __init__(
        self,
        table: InputTable,
        found: Mapping[str, int],
        lines: Sequence[HoldingLine],
        as_of: date,
        treatment: Treatment,
    ) -> None:
        self.table, self.lines, self.shares = table, lines, Shares(table, found, lines)
        self.positions: list[Holding] = []
        self.swaps: dict[str, HeldSwap] = {}
        self.cash = 0.0
        self.basis = UNKNOWN
        """What the file shows of its market values."""
        self._found, self._as_of, self._treatment = found, as_of, treatment
        self._aside: dict[str, list[_SetAside]] = defaultdict(list)
        self._bullets: dict[str, list[HoldingLine]] = defaultdict(list)
        self._advice: dict[str, dict[str, None]] = defaultdict(dict)
        self._loans_in_default: set[int] = set()
        self.assumed = Assumed()

    @property
    def has_lines_as_cash(self) -> bool:
        return any(self._choice(reason)[1] == "cash" for reason in self._aside)

    def sort(self, currency: str) -> None:
        bonds, accruals, classed = [], [], []
        needs_coupon = self._treatment.coupons is None
        for line in self.lines:
            rating = choose_rating(line.ratings, self._treatment.split_rating, line.agencies)
            reasons = list(why_unsupported(line, rating, self._as_of, currency, needs_coupon))
            classed.append((line, rating, reasons))
        terms = self.table, self._found, classed, self._as_of, self._treatment, self.assumed
        structures = Structures(*terms)
        for line, rating, reasons in classed:
            if not reasons and is_accrual(line):
                accruals.append(line)
            elif not reasons and is_cash(line, self._as_of):
                self._add_cash(line)
            elif line.is_swap and OTHER_CURRENCY not in reasons:
                self._add_swap(line)
            elif bond := self._read(structures, line, rating, reasons):
                bonds.append(bond)
        accruals = self._bonds_own(accruals, bonds)
        price = self._found.get("price")
        full_prices = price is not None and stated_basis(self.table.written[price]) == FULL
        if full_prices:
            self.table.note("prices were taken to include accrued interest, as their header says.")
        self.basis = find_basis(self.table, self._found, bonds, self._as_of, accruals, full_prices)
        given = self._treatment.market_value
        used = self.basis.name if given == "auto" else given
        self._price(bonds, AccruedIn(full_prices, full_values=used != CLEAN))
        for line in accruals:
            if used == FULL and "market_value" in self._found:
                self._add_cash(line)
            else:
                self.table.note(f"{line} was passed over, as each bond's own interest is counted.")
        for reason, group in self._aside.items():
            self._settle(reason, group)
        self._note_bullets()

    def _bonds_own(
        self, accruals: list[HoldingLine], bonds: Sequence[tuple[HoldingLine, Bond]]
    ) -> list[HoldingLine]:
        """Lines of accrued interest are cash, unless they come to about what the bonds have."""
        if not accruals:
            return []
        stated = sum(line.value or line.par or 0.0 for line in accruals)
        own = sum((line.par or line.value or 0.0) * b.accrued(self._as_of) for line, b in bonds)
        if own / 2 < stated < 2.5 * own:
            return accruals
        for line in accruals:
            self._add_cash(line)
        return []

    def _read(
        self, structures: Structures, line: HoldingLine, rating: str, reasons: list[str]
    ) -> tuple[HoldingLine, Bond] | None:
        """The line as it is read and its bond, or None if it was set aside."""
        treatment = self._treatment
        if treatment.as_bullets:
            line, reason = self._as_bullet(line, reasons)
        elif (reason := unmodelled(reasons)) == kinds.IN_DEFAULT and kinds.LOANS in reasons:
            self._loans_in_default.add(line.row)
        # Were such a line not modelled, `unsupported` would have cleared it with or without one.
        lacks_rating = not (rating or is_government(line, rating)) and treatment.unrated == "error"
        try:
            if not reason and treatment.as_bullets:
                return line, structures.bullet(line, rating)
            if not reason and reasons and lacks_rating and treatment.unsupported != "error":
                raise Lacking(reasons[0], "They have no rating either. To read them, set unrated.")
            if not reason:
                return structures.read(line, rating, reasons)
        except Lacking as lack:
            reason, self._advice[lack.reason][lack.advice] = lack.reason, None
        except InputError as error:
            self.table.problem(str(error), line.row)
            return None
        self._aside[reason].append(_SetAside(line, line.value))
        return None

    def _as_bullet(self, line: HoldingLine, reasons: list[str]) -> tuple[HoldingLine, str]:
        """The line as it will be read, and the first reason why it cannot be, if there is one."""
        if not (reasons and reasons[0] in LIKE_BULLETS):
            return line, next(iter(reasons), "")
        # A loan that has not settled has no rate yet, and files write 0 for that.
        if line.coupon == 0 and {kinds.LOANS, kinds.FLOATERS} & set(reasons):
            line = replace(line, coupon=None)
            reasons = reasons + [NO_COUPON] * (self._treatment.coupons is None)
        self._bullets[reasons[0]].append(line)
        return line, next((reason for reason in reasons if reason not in LIKE_BULLETS), "")

    def _add_swap(self, line: HoldingLine) -> None:
        if not self._treatment.takes(SWAP):
            self._aside[DERIVATIVES].append(_SetAside(line, line.value))
            self._advice[DERIVATIVES][KEEP_ADVICE.format(SWAP, "")] = None
            return
        if held := noted_swap(self.table, line, self._as_of):
            if held[0].id in self.swaps or held[0].id in (
                e.id for e in self.lines if not e.is_swap
            ):
                self.table.problem("another line has this swap's id.", line.row)
            self.swaps[held[0].id] = held

    def _add_cash(self, line: HoldingLine) -> None:
        amount = line.market_value
        if amount is None and line.price in (None, 1, 100):
            amount = line.par
        elif amount is None and line.maturity:
            amount = line.value
        if amount is None:
            self.table.problem("this is cash, so give its amount as par or market value.", line.row)
            return
        self.cash += amount
        self.table.note(f"{line} was taken as cash: {amount:,.2f}.")

    def _price(self, bonds: Sequence[tuple[HoldingLine, Bond]], quoting: AccruedIn) -> None:
        """A few odd prices are odd lines. Many show that a whole column is misunderstood."""
        unrated, coupons = self._treatment.unrated, self._treatment.coupons
        odd: list[tuple[HoldingLine, Bond, OddPrice]] = []
        for line, bond in bonds:
            rating = bond.rating or unrated
            try:
                if coupons and line.coupon is None and rating == IMPLIED:
                    self.table.problem(_NEITHER, line.row)
                elif coupons and line.coupon is None and rating not in TREATMENTS:
                    self._add_bond(coupons.position(line, bond, rating, quoting))
                else:
                    self._add_bond(priced(line, bond, self._as_of, quoting))
            except OddPrice as error:
                odd.append((line, bond, error))
            except InputError as error:
                self._price_problem(line, error)
        if 2 * len(odd) > len(bonds) and (cause := scale_advice([line for line, _ in bonds])):
            self.table.problem(cause)
        for line, bond, fault in odd:
            if 2 * len(odd) > len(bonds):
                self._price_problem(line, fault)
            else:
                settled = not bond.rating and unrated in ("cash", "exclude")
                group = self._aside[UNRATED if settled else fault.reason]
                group.append(_SetAside(line, line.value, fault.detail))

    def _price_problem(self, line: HoldingLine, error: InputError) -> None:
        field = "market_value" if line.price is None else "price"
        column = None if getattr(line, field) is None else self._found[field]
        self.table.problem(str(error), line.row, column)

    def _add_bond(self, position: Holding) -> None:
        """A rating that is to be implied stays empty until the issuers are known."""
        if not position.bond.rating and self._treatment.unrated != IMPLIED:
            unrated = self._treatment.unrated
            value = position.value(self._as_of) if unrated == "cash" else None
            self._aside[UNRATED].append(_SetAside(position.line, value))
            if unrated in TREATMENTS:
                return
            position = replace(position, bond=replace(position.bond, rating=unrated))
        self.positions.append(position)

    def _choice(self, reason: str) -> tuple[str, str]:
        option = "unrated" if reason == UNRATED else "unsupported"
        return option, getattr(self._treatment, option)

    def _settle(self, reason: str, group: Sequence[_SetAside]) -> None:
        """Do as the user chose with a group of lines that was set aside."""
        option, choice = self._choice(reason)
        lines = [each.line for each in group]
        what = f"{self._some(lines, reason)}: {listed(group)}.{source_of(lines, reason)}"
        what += "".join(f" {advice}" for advice in list(self._advice[reason])[:3])
        if choice == "error" and self._are_few_loans_in_default(group):
            self.cash += (amount := sum(each.value or 0.0 for each in group))
            self.table.warn(
                f"{what} Such loans were taken as cash at their value, {amount:,.2f}, so the risk "
                'of what they recover is left out. To leave them out, set unsupported = "exclude".'
            )
            return
        if choice == "error":
            self.table.problem(
                f'{what} Set {option} = "cash" or "exclude"{other_choices(lines, reason)}.'
            )
            return
        done = "Left out" if choice == "exclude" else f"Rated {choice}"
        if choice == NOT_RATED:
            done = "Left unrated"
        if choice == "cash":
            for line, value, _ in group:
                foreign = reason == OTHER_CURRENCY and not self.shares.is_converted(line)
                if line.par and (value is None or foreign):
                    lacking = "market value" if line.market_value is None else "converted value"
                    cause = f'it has no {lacking} to become cash. Set {option} = "exclude".'
                    self.table.problem(cause, line.row)
            amount = sum(each.value or 0.0 for each in group)
            self.cash += amount
            done = f"Taken as cash of {amount:,.2f}"
        self.table.note(f'{what} {done} ({option} = "{choice}").')

    def _are_few_loans_in_default(self, group: Sequence[_SetAside]) -> bool:
        loans = all(e.line.row in self._loans_in_default and e.value is not None for e in group)
        return loans and self.shares.part([each.line for each in group]) <= _MOST_IN_DEFAULT

    def _note_bullets(self) -> None:
        has_terms = any(line.callable or line.fixed_to_floating for line in self.lines)
        if self._treatment.as_bullets and not (self._bullets or has_terms):
            self.table.note(
                "as_bullets changed nothing, as no line is of the kinds that it is for."
            )
        kept = {each.line.row for each in self.positions}
        for reason, group in self._bullets.items():
            if lines := [line for line in group if line.row in kept]:
                self.table.warn(
                    f"{self._some(lines, reason)}: {listed(lines)}. Read as bullets that keep "
                    "their present coupon (as_bullets), which misstates their risk from rates."
                )

    def _some(self, lines: Sequence[HoldingLine], reason: str) -> str:
        return f"{counted(len(lines), 'line')} {reason}{self.shares.of(lines)}"
