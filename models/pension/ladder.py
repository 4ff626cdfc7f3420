"""The cheapest government bonds, fixed and index-linked, whose payments meet the benefits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from models.errors import InfeasibleError, SolverError
from scenario_trees.arrays import Floats
from scenario_trees.dynamics.model import log_break_even
from scenario_trees.errors import InputError, check_count, check_number, check_rate
from scenario_trees.liabilities.cash_flows import FIXED, LINKED, CashFlows
from scenario_trees.market.extrapolation import LONGEST
from scenario_trees.pension.balance_sheet import BalanceSheet

_BUMP = 1e-4


@dataclass(frozen=True, kw_only=True)
class Ladder:
    """The government bonds, fixed and index-linked, from which a scheme's benefits are matched.

    Parameters
    ----------
    maturities : list of int, optional
        Whole years. By default, every one until the last benefit.
    coupon : float, default 0
        A year, as a share of par, up to 0.25.
    cost : float, default 0
        Paid on top of the government curve's prices, as a share of them, up to 0.1.
    reinvestment_margin : float, default 0.005
        Money that comes before it is needed earns the valuation date's forward rates less this, a
        year, up to 0.1.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> alm.Ladder(maturities=[2, 5, 10, 30], coupon=0.04).reinvestment_margin
    0.005
    """

    maturities: Sequence[int] | None = None
    coupon: float = 0.0
    cost: float = 0.0
    reinvestment_margin: float = 0.005

    def __post_init__(self) -> None:
        if self.maturities is not None:
            if not np.iterable(self.maturities) or not len(self.maturities):
                raise InputError("maturities must be a list of one or more whole years.")
            for each in self.maturities:
                check_count("Each of maturities", each)
                check_number("Each of maturities", each, 1, LONGEST)
        check_rate("coupon", self.coupon, 0, 0.25)
        check_rate("cost", self.cost, 0, 0.1)
        check_rate("reinvestment_margin", self.reinvestment_margin, 0, 0.1)


@dataclass(frozen=True, eq=False)
class Match:
    """`bonds` are (type, maturity, par, value). A maturity of 0 is money put on deposit at once."""

    cost: float
    bonds: tuple[tuple[str, int, float, float], ...]
    stream: CashFlows
    deposit: float


def cheapest(sheet: BalanceSheet, ladder: Ladder) -> Match:
    """Fixed and linked payments are matched apart.

    A benefit with a cap or a floor is split between the two, so that it and its match are worth
    the same at the start, and move alike with a small change in inflation.
    """
    benefits, now = sheet.benefits, sheet.now
    last = int(np.ceil(benefits.times[-1] - 1e-9))
    years = np.arange(1.0, max(last, *(ladder.maturities or [1])) + 1)
    maturities = np.unique(ladder.maturities or range(1, last + 1))
    times = np.union1d(benefits.times, years)
    coupons = np.isin(times, years)[:, None] & (times[:, None] <= maturities)
    flows = (times[:, None] == maturities) + ladder.coupon * coupons
    unit = replace(benefits, times=times, amounts=np.zeros((len(times), len(benefits.rules))))
    paid, bonds, deposit, cost = np.zeros_like(unit.amounts), [], 0.0, 0.0
    for rule, wanted in _split(sheet).items():
        one = replace(unit, amounts=unit.amounts + np.eye(len(unit.rules))[rule])
        discount, owed = one.discounted(now, sheet.benefits.opening)[0], np.zeros(len(times))
        owed[np.searchsorted(times, benefits.times)] = wanted / sheet.government_value
        bought = _solve(times, flows * discount[:, None], owed * discount, ladder)
        values, first = bought[:-1] * sheet.government_value, bought[-1] * sheet.government_value
        par = values / (discount @ flows)
        kind = "government" if rule == FIXED else "index-linked"
        rows = zip(maturities.tolist(), par.tolist(), values.tolist(), strict=True)
        bonds += [(kind, *row) for row in rows if row[1] > 0]
        paid[:, rule], deposit = flows @ par, deposit + float(first)
        cost += float(values.sum() * (1 + ladder.cost) + first)
    bonds += [("cash", 0, deposit, deposit)] * (deposit > 0)
    return Match(cost, tuple(bonds), replace(unit, amounts=paid), deposit)


def _split(sheet: BalanceSheet) -> dict[int, Floats]:
    """The fixed and the wholly linked amounts that stand for the benefits."""
    benefits, bumped = sheet.benefits, sheet.static.shifted(np.outer([0, 1, -1], [0, _BUMP, 0]))
    steps = benefits.steps(0)
    index = np.exp(log_break_even(bumped, np.arange(steps[-1] + 1.0)))[:, steps]
    amounts = benefits.projected(bumped, benefits.opening)
    linked = (amounts[1] - amounts[2]) / np.where(steps > 0, index[1] - index[2], np.inf)
    linked = linked.clip(0, amounts[0] / index[0])
    fixed = amounts[0] - linked * index[0]
    return {FIXED: np.where(fixed > 1e-9 * amounts[0], fixed, 0), LINKED: linked}


def _solve(times: Floats, flows: Floats, owed: Floats, ladder: Ladder) -> Floats:
    """What to put in each bond and, last, on deposit. All is in present values.

    Each date's receipts, and what is carried to it, cover what it owes and what it carries on.
    """
    count, loss = len(times), np.exp(-ladder.reinvestment_margin * np.diff(times, prepend=0))
    carried = sparse.diags_array([loss, -np.ones(count - 1)], offsets=[0, 1], shape=(count, count))
    rows = sparse.hstack([sparse.csr_array(flows / flows.sum(axis=0)), carried])
    cost = np.concatenate([np.full(flows.shape[1], 1 + ladder.cost), [1], np.zeros(count - 1)])
    exact = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    found = linprog(cost, -rows, -owed, options=exact)
    if found.x is None:
        error = InfeasibleError if found.status == 2 else SolverError
        raise error(f"No ladder of bonds was found that meets the benefits. {found.message}")
    values: Floats = found.x[: flows.shape[1] + 1]
    return np.where(values > 1e-12, values, 0)
