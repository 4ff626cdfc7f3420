"""`backtest_bonds`: policies run side by side through an index's snapshots, bond by bond."""

import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from datetime import date

from alm.calls import Call, arguments_of
from alm.jobs.backtest.bonds.markets import Markets
from alm.jobs.backtest.bonds.notes import walk_notes
from alm.jobs.backtest.bonds.result import BondBacktest
from alm.jobs.backtest.bonds.settling import CASH, settle_bonds
from models.backtest.bonds.policies import BondPolicy, BondRule
from models.backtest.bonds.setup import HOLD, POLICY, BondSetup
from models.backtest.bonds.walk import walk_bonds
from models.programme.costs import Costs
from models.programme.dealing import Par
from models.progress import Progress
from scenario_trees.credit.credit import Credit
from scenario_trees.parallel import check_executor
from scenario_trees.snapshots.series import Snapshots
from scenario_trees.words import warnings_first


def backtest_bonds(
    snapshots: Snapshots,
    policies: Mapping[str, BondPolicy | BondRule],
    market: Markets,
    *,
    credit: Credit | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    cash: float = CASH,
    transaction_costs: Costs = 0.0,
    count_opening_cost: bool = False,
    rebalance_every: int | str = 1,
    min_position: Par = 0.0,
    min_trade: Par = 0.0,
    lot: Par = 0.0,
    leavers: str = POLICY,
    sell_unpriced: bool = True,
    interest_on_income: bool = False,
    fallback: str = HOLD,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> BondBacktest:
    """Run policies side by side through an index's snapshots, each seeing only the past.

    Parameters
    ----------
    snapshots : Snapshots
        The index and its prices on each date, from `read_snapshots`.
    policies : mapping of str to policy or callable
        By name: a `TrackIndex`, `StratifiedSampling` or `FullReplication`, or a function
        `(past, weights) -> weights`. It gets the `Snapshots` so far and the fund's weights by id.
    market : path, DataFrame, mapping, callable, Curve or float
        A file of government curves by date, as `read_curve` takes. Or each date's `Market` or
        `Curve`, as a mapping or a function of the date. Or one curve for all dates. A curve alone
        gives the fat-tailed model, with any spreads fitted to that date's prices.
    credit : Credit, optional
        Transitions, correlation and recovery, for the ex-ante risk. By default, `Credit()`.
    start, end : date or str, optional
        The snapshots from the one to the other are used. By default all are.
    cash : float, default 100,000,000
        The money with which each fund starts.
    transaction_costs : float or mapping of str to float, default 0
        A fraction of each trade's value: one for all, or by id, rating and "other".
    count_opening_cost : bool, default False
        Whether the first date's purchases count in returns and turnover. They are paid for in
        either case, and their cost is reported as `opening_cost`.
    rebalance_every : int or str, default 1
        A number of snapshots, or a span such as "3m". Nothing is traded in between.
    min_position, min_trade, lot : float or mapping of str to float, default 0
        In par, as for `optimise`.
    leavers : {"policy", "sell", "hold"}, default "policy"
        What is done with a held bond that has a price and has left the index.
    sell_unpriced : bool, default True
        Whether a held bond that has lost its price is sold at the one that the snapshots' rule
        assumes, as the index drops it. Otherwise it is valued so, and is not traded.
    interest_on_income : bool, default False
        Whether coupons and principal earn the government curve's rate until the period's end, in
        the index and in each fund.
    fallback : {"hold", "stop"}, default "hold"
        What to do on a date when a policy has no answer.
    seed : int, default 0
        For stratified samples and the tracker's search.
    executor : concurrent.futures.Executor, optional
        Takes each date's valuations, and the trackers if there are several. It changes no figure.
    progress : callable, optional
        Told each step's name, how many of its parts are done, and how many there are.

    Returns
    -------
    BondBacktest

    Raises
    ------
    InputError
        If an argument is wrong, a date has no curve, or a function's answer cannot be held.
    InfeasibleError, SolverError
        If a policy has no answer on a date and `fallback` is "stop".

    Examples
    --------
    >>> def on(day, *prices):
    ...     terms = zip(("short", "long"), ("2029-06-30", "2036-06-30"), prices)
    ...     bonds = [alm.Bond(name, "GOV", 0.04, due, price=price) for name, due, price in terms]
    ...     return alm.Snapshot(day, bonds, [1, 1])
    >>> snapshots = alm.Snapshots([on("2026-06-30", 100, 100), on("2026-12-31", 99, 97)])
    >>> short = {"short": lambda past, weights: {"short": 1.0}}
    >>> result = alm.backtest_bonds(snapshots, short, {"2026-06-30": 0.04, "2026-12-31": 0.044})
    >>> result.attribution.loc["short", ["curve", "total"]].round(2).tolist()
    [0.01, 0.01]
    """
    arguments = arguments_of(locals())
    started = time.perf_counter()
    check_executor(executor)
    setup, notes = settle_bonds(**arguments)
    # The markets themselves are stored, so that a rerun needs no file or function.
    arguments["market"] = dict(zip(map(str, setup.dates), setup.markets, strict=True))
    call, timings = Call.of("backtest_bonds", **arguments), {"read": time.perf_counter() - started}
    return replace(run_bonds(setup, notes, executor, progress), _call=call).amended(timings=timings)


def run_bonds(
    setup: BondSetup, notes: Sequence[str], executor: Executor | None, progress: Progress | None
) -> BondBacktest:
    started = time.perf_counter()
    books = walk_bonds(setup, executor, progress)
    every = warnings_first(dict.fromkeys([*walk_notes(setup, books), *notes]))
    return BondBacktest(setup, books, every, {"solve": time.perf_counter() - started})
