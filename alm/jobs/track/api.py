"""`track`: the bonds that follow an index, and the trades that buy them."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace

from alm.calls import Call, arguments_of
from alm.jobs.track.result import Tracking
from alm.jobs.track.setup import TrackerSetup
from alm.jobs.track.tracking import MEASURING, run_tracker
from alm.study.index_file import with_index, with_more
from models.limits.conditions import Limit
from models.limits.groups import labels_used
from models.objectives.base import Objective
from models.objectives.tracking import MinTrackingError
from models.planning.planner import check_rules
from models.programme.costs import Costs
from models.programme.dealing import KEYS, Par
from models.programme.named import by_name
from models.progress import Progress
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import check_type
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.dates import When
from scenario_trees.market.market import Market
from scenario_trees.parallel import check_executor


def track(
    index: Portfolio,
    market: Market,
    objective: Objective | None = None,
    limits: Sequence[Limit] = (),
    *,
    cash: float = 0.0,
    holdings: Portfolio | Mapping[str, float] | None = None,
    transaction_costs: Costs = 0.0,
    min_position: Par = 0.0,
    min_trade: Par = 0.0,
    lot: Par = 0.0,
    credit: Credit | None = None,
    horizon: When | None = None,
    scenarios: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Tracking:
    """Choose the bonds that follow an index, and give the trades that buy them.

    Only the index's bonds are bought. All cash is invested, unless a `Weight` limit on cash says
    otherwise. docs/tracking.md has the method.

    Parameters
    ----------
    index : Portfolio
        The index's bonds, as from `read_holdings`, weighted by its `index` or else by market value.
        Its cash is left out. A bond with a price needs no rating.
    market : Market
        The date and the government curve, with model="fat-tailed". Spreads may be left out.
    objective : MinTrackingError, MinCVaR or MaxWealth, optional
        By default, the least tracking error. `MinCVaR` needs index=True. `MaxWealth` needs a
        `TrackingError` or an `IndexCVaR` among the limits.
    limits : sequence of Limit, default ()
        Such as `MaxHoldings`, `Duration`, `Weight`, `Turnover` or `BuysOnly`.
    cash : float, default 0
        Money to invest, beyond any in `holdings`. An outflow is negative.
    holdings : Portfolio or mapping of str to float, optional
        The fund, whose bonds are matched to the index's; or par by the index's ids.
    transaction_costs : float or mapping of str to float, default 0
        A fraction of each trade's market value: one for all, or by id, rating and "other".
    min_position, min_trade, lot : float or mapping of str to float, default 0
        In par: one for all, or by id and "other". A whole position may always be sold.
    credit : Credit, optional
        The credit model, for defaults and rating changes.
    horizon : date, tenor or years, optional
        That of a CVaR or an expected return. By default, a year.
    scenarios : int, optional
        For a CVaR, those in each of three sets: to fit, to tune and to score. By default
        from 8,192 to 32,768, with more for a smaller index.
    time_limit : float, optional
        Seconds for the search. By default there is none.
    seed : int, default 0
        For the scenarios, and for the stratified samples that the result is set beside.
    progress : callable, optional
        Told each step's name, how many of its parts are done, and how many there are.
    executor : concurrent.futures.Executor, optional
        Takes the batches of scenarios, and changes no figure.

    Returns
    -------
    Tracking

    Raises
    ------
    InputError
        If an argument is wrong, or a tracker cannot honour a rule.
    InfeasibleError
        If it is proved that no portfolio meets the limits. It names the conflict.
    SolverError
        If none was found, or the time ran out before a sensible one was.

    Examples
    --------
    >>> bonds = [alm.Bond(f"{n}y", "GOV", 0.04, f"{2026 + n}-06-30") for n in range(1, 21)]
    >>> index = alm.Portfolio(tuple(bonds), {each.id: 1.0 for each in bonds})
    >>> market = alm.Market("2026-06-30", 0.04, model="fat-tailed")
    >>> limits = [alm.MaxHoldings(max=4), alm.Duration(active=0.05)]
    >>> result = alm.track(index, market, limits=limits, cash=1e7, lot=1000)
    >>> len(result.trade_list), result.tracking_error < 0.002
    (4, True)
    """
    given = arguments_of(locals())
    check_executor(executor)
    check_type("index", index, Portfolio, "a Portfolio, as read_holdings gives")
    check_type("market", market, Market, "a Market")
    check_type("credit", credit, (Credit, type(None)), "a Credit")
    check_rules(objective := objective or MinTrackingError(), limits)
    fund = holdings if isinstance(holdings, Portfolio) else Portfolio(())
    par = {} if holdings is None or holdings is fund else by_name("holdings", holdings)
    both = with_more(with_index(fund, index, market), cash, par)
    dealing = {key: given[key] for key in ("transaction_costs", *KEYS)}
    simulation = {key: given[key] for key in ("horizon", "scenarios") if given[key] is not None}
    setup = TrackerSetup(both, market, credit, objective, limits, dealing, simulation, seed)
    setup.check_simulation()
    setup.check_assumptions()
    for name in ("index", "holdings"):
        if isinstance(own := given[name], Portfolio):
            given[name] = replace(own, labels=labels_used(own.labels, limits))
    call = Call.of("track", **given)
    if progress:
        progress(MEASURING, 0, 1)
    return replace(run_tracker(setup, time_limit, progress, executor), _call=call)
