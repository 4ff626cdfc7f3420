"""A holdings file as a portfolio, with every assumption in its notes."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from alm.reading.holdings.accrual import CLEAN, FULL, note_basis
from alm.reading.holdings.amounts import check_weights, compare_totals, note_left_out, without_sums
from alm.reading.holdings.assumptions import note_terms
from alm.reading.holdings.cash import is_cash
from alm.reading.holdings.column_checks import check_columns, check_rated
from alm.reading.holdings.columns import open_holdings
from alm.reading.holdings.governments import is_government
from alm.reading.holdings.ids import merged
from alm.reading.holdings.implied import MissingRatings
from alm.reading.holdings.issuer_rules import IssuerRules
from alm.reading.holdings.issuers import with_issuers
from alm.reading.holdings.labels import FileLabels
from alm.reading.holdings.lines import Notation, date_order_shown, read_lines
from alm.reading.holdings.maturities import MATURITY_UNITS
from alm.reading.holdings.opened import OpenedHoldings
from alm.reading.holdings.plausibility import Plausibility
from alm.reading.holdings.positions import MissingCoupons
from alm.reading.holdings.priced_terms import published_by_id, with_priced_terms
from alm.reading.holdings.ratings import RatingSources
from alm.reading.holdings.sorting import SortedLines
from alm.reading.holdings.treatment import (
    CONVENTIONS,
    IMPLIED,
    KEEPABLE,
    MISSING_PRICES,
    NOT_RATED,
    PAR_BASES,
    STATED,
    TREATMENTS,
    US,
    Treatment,
)
from alm.reading.holdings.units import check_money, check_quantity, checked_scale, in_whole_units
from alm.reading.tables.dates import DATE_ORDERS
from alm.reading.tables.numbers import UNITS, check_unit
from alm.reading.tables.ratings import SPLIT_RULES
from alm.reading.tables.row_filter import RowFilter
from alm.reading.tables.sources import Source
from scenario_trees.errors import InputError, check_choice, check_optional, check_type
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.instruments.terms import FREQUENCIES
from scenario_trees.market.dates import as_date, day_count_named
from scenario_trees.market.market import Market
from scenario_trees.market.ratings import GOVERNMENT, LADDER, notch


class NoBonds(InputError):
    """Every line of a file was left out. If some were cash, `cash` is what they make."""

    cash: Portfolio | None = None


def read_holdings(
    source: "Source | OpenedHoldings",
    as_of: date,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    coupon_unit: str | None = None,
    unrated: str = "error",
    unsupported: str = "error",
    split_rating: str = "lower",
    market_value: str = "auto",
    currency: str | None = None,
    ratings_file: "Source | None" = None,
    ratings_columns: Mapping[str, str] | None = None,
    ratings_sheet: str | None = None,
    frequency: int | None = None,
    day_count: str | None = None,
    pooled: bool = False,
    missing_coupon: str = "error",
    market: Market | None = None,
    issuers: Mapping[str, str] | None = None,
    match_issuers: bool | str = True,
    rating_map: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    maturity_unit: str | None = None,
    perpetual_dates: Sequence[date | str] | None = None,
    as_bullets: bool = False,
    scale: Mapping[str, float] | None = None,
    calls: bool | str | None = None,
    margin_unit: str | None = None,
    par_basis: str = "auto",
    keep: Sequence[str] = (),
    conventions: str = US,
    missing_price: str = "curve",
) -> Portfolio:
    """Read a holdings file as bonds, the par held of each, and cash.

    The table needs `rating`, `coupon` and `maturity`, under these or other usual headers. It may
    have `id`, `issuer`, `par`, `price` (clean, per 100), `market_value`, `sector` and more:
    docs/holdings.md lists them, and docs/bond-terms.md those for calls, margins and other terms.

    Parameters
    ----------
    source : path or DataFrame
        A CSV file, a workbook or a DataFrame, with a row for each line.
    as_of : date or str
        The valuation date.
    columns : mapping of str to str, optional
        The file's own header for a field, as in {"par": "Holding"}. An empty header says that there
        is no such column.
    sheet : str, optional
        The sheet of a workbook. Needed only if several sheets hold such a table.
    date_order : {"dmy", "mdy"}, optional
        Needed only if dates such as 01/02/2030 appear and none has a day above 12.
    decimal : {".", ","}, optional
        The decimal mark. By default the cells show it.
    coupon_unit : {"percent", "fraction"}, optional
        The unit of coupons without a % sign. By default their sizes show it.
    unrated : str, default "error"
        What becomes of bonds without a rating: "error", "cash", "exclude", or a rating for all.
        Or "implied", which rates each issuer by its spread and needs `market`. "NR" leaves them
        unrated, which serves for yields and durations but not for credit risk.
    unsupported : {"error", "cash", "exclude"}, default "error"
        What becomes of lines that are not modelled, such as derivatives and mortgages, or
        whose terms the file does not give.
    split_rating : str, default "lower"
        Which of a bond's ratings counts: "lower", "higher", "first", "sp", "moodys" or "fitch".
    market_value : {"auto", "full", "clean"}, default "auto"
        Whether the file's market values include accrued interest. "auto" goes by the file's own
        evidence. Where there is none, it takes them as full and warns.
    currency : str, optional
        The portfolio's currency, where lines give theirs. By default the largest by market value.
    ratings_file : path or DataFrame, optional
        A second table, with ratings or sectors by `id` or by `issuer`, that fills in those missing.
    ratings_columns : mapping of str to str, optional
        As `columns`, for `ratings_file`.
    ratings_sheet : str, optional
        As `sheet`, for `ratings_file`.
    frequency : {1, 2, 4, 12}, optional
        Coupons a year, for lines that do not give their own. By default `conventions` decides.
    day_count : str, optional
        For lines that do not give their own: "30/360 US", "30/360" (bond basis), "30E/360",
        "ACT/ACT", "ACT/360" or "ACT/365". By default `conventions` decides.
    pooled : bool, default False
        Whether a line is a class of many issuers, unless the line itself says.
    missing_coupon : {"error", "par"}, default "error"
        "par" gives a line without a coupon the one at which its rating's curve gives its price, or
        else par.
    market : Market, optional
        The curves for missing_coupon="par" and unrated="implied", and for the margins of loans and
        floaters where the file has none. It must be dated `as_of`.
    issuers : mapping of str to str, optional
        The issuer of a name or an id, as in {"Acme Finance BV": "Acme Corp"}. It overrides
        matching, to join lines or to keep them apart.
    match_issuers : bool or "names", default True
        Whether lines are one issuer's if their names differ only in terms such as MTN, 144A or a
        coupon, or if their CUSIPs or ISINs show it. "names" leaves out the CUSIPs and ISINs.
    rating_map : mapping of str to str, optional
        What the symbols of another scale stand for: a rating, "GOV" or "unrated", as in
        {"idAAA": "BBB"}.
    where : mapping, optional
        The rows to read, by a header or a field: a value, a list of them, or a mapping with any of
        "not", "min" and "max", as in {"Fund": "Growth", "price": {"min": 20}}. By default all.
    maturity_unit : {"years", "months", "days"}, optional
        The unit of maturities that are bare numbers. By default their header gives it.
    perpetual_dates : sequence of date or str, optional
        Maturities that stand for "perpetual". By default one such as 2099-12-31 gives a warning.
    as_bullets : bool, default False
        Whether loans, floaters, index-linked, sinking and securitised debt are read as bullets
        that keep their present coupon, with a warning. Calls are then ignored too, by default.
    scale : mapping of str to float, optional
        Multipliers for "par", "price" or "market_value", as in {"par": 1000} where par is in
        thousands, or {"price": 0.1} where prices are per 1,000. By default none.
    calls : bool or "stated", optional
        By default calls are read, and inferred from the publisher's yields and durations where the
        file has no dates. "stated" infers none, and False ignores all.
    margin_unit : {"bp", "percent", "fraction"}, optional
        The unit of margins without a sign. By default their header or their sizes show it.
    par_basis : {"auto", "original", "current"}, default "auto"
        Whether par is before or after a line's factor or index ratio, where its price and value do
        not show that. "auto" goes by the header, and otherwise takes it as the original.
    keep : sequence of {"linked", "short", "swap"}, default ()
        Not every job takes these kinds of line, so unsupported="cash" or "exclude" also sets them
        aside, unless they are listed here. Index-linked bonds are kept if `market` has inflation.
    conventions : {"us", "local"}, default "us"
        "us" is two coupons a year on "30/360 US". "local" follows each line's market: ACT/ACT
        for governments, euros and sterling, and one coupon a year in euros.
    missing_price : {"curve", "yield"}, default "curve"
        Whether a bond without a price is left to its rating's curve, or priced at its yield.

    Returns
    -------
    Portfolio
        Its `notes` list all that was assumed, repaired or left out.

    Raises
    ------
    InputError
        If the table is faulty or ambiguous. The message gives the row, column and cause.

    Examples
    --------
    >>> import pandas as pd
    >>> line = {"id": "ACME30", "rating": "A-/A2", "coupon": "4.25%", "maturity": "2030-06-15"}
    >>> fund = alm.read_holdings(pd.DataFrame([line | {"par": 1000}]), "2026-06-30")
    >>> fund.bonds[0].rating, fund.bonds[0].coupon, fund.holdings["ACME30"]
    ('A-', 0.0425, 1000.0)
    """
    as_of, columns = as_date("as_of", as_of), columns or {}
    unrated = notch(str(unrated)) or unrated
    check_choice("unrated", unrated, (*TREATMENTS, IMPLIED, NOT_RATED, GOVERNMENT, *LADDER))
    check_choice("unsupported", unsupported, TREATMENTS)
    check_choice("split_rating", split_rating, SPLIT_RULES)
    check_choice("market_value", market_value, ("auto", FULL, CLEAN))
    check_optional("frequency", frequency, FREQUENCIES)
    check_choice("conventions", conventions, CONVENTIONS)
    check_choice("missing_price", missing_price, MISSING_PRICES)
    check_unit(coupon_unit, "coupon_unit")
    check_optional("maturity_unit", maturity_unit, MATURITY_UNITS)
    check_choice("missing_coupon", missing_coupon, ("error", "par"))
    check_type("as_bullets", as_bullets, bool, "true or false")
    check_type("perpetual_dates", perpetual_dates or (), (list, tuple), "a list of dates")
    endless = tuple(as_date("perpetual_dates", day) for day in perpetual_dates or ())
    check_optional("date_order", date_order, DATE_ORDERS)
    scale = checked_scale(scale)
    calls = not as_bullets if calls is None else calls
    if calls != STATED:
        check_type("calls", calls, bool, f'true, false or "{STATED}"')
    check_optional("margin_unit", margin_unit, UNITS)
    check_choice("par_basis", par_basis, PAR_BASES)
    check_type("keep", keep, (list, tuple), 'a list such as ["short"]')
    for kind in keep:
        check_choice("keep", kind, KEEPABLE)
    check_type("market", market, (Market, type(None)), "a Market")
    coupons = MissingCoupons(market, as_of) if missing_coupon == "par" else None
    implied = MissingRatings(market, as_of) if unrated == IMPLIED else None
    treatment = Treatment(
        unrated=unrated,
        unsupported=unsupported,
        as_bullets=as_bullets,
        split_rating=split_rating,
        market_value=market_value,
        frequency=None if frequency is None else int(frequency),
        day_count=None if day_count is None else day_count_named("day_count", day_count),
        pooled=pooled,
        coupons=coupons,
        market=market if market and market.as_of == as_of else None,
        calls=calls,
        par_basis=par_basis,
        keep=tuple(keep),
        conventions=conventions,
        missing_price=missing_price,
    )
    opened = source if isinstance(source, OpenedHoldings) else None
    rules, wanted = IssuerRules(issuers, match_issuers, whole=not opened), RowFilter(where)
    ratings = RatingSources(rating_map, ratings_file, ratings_columns, ratings_sheet, rules)

    if isinstance(source, OpenedHoldings):
        table, found = source.table, source.found
    else:
        table, found = open_holdings(source, columns, sheet, decimal)
    if market and market.as_of != as_of:
        table.warn(f"the market is dated {market.as_of}, and not {as_of}, so it was not used.")
    date_order = date_order or date_order_shown(table, found)
    notation = Notation(date_order, coupon_unit, maturity_unit, endless, margin_unit)
    left_out = wanted.apply(table, found, date_order, first_year=as_of.year - 10)
    if where:
        note_left_out(table, found, left_out)
    complete = check_columns(table, found, columns, needs_coupon=not coupons)
    lines = read_lines(table, found, as_of, notation, ratings)
    riskless = lines and all(
        is_government(line, "") or is_cash(line, as_of) or line.is_swap for line in lines
    )
    if unrated == "error" and ratings_file is None and not riskless:
        complete &= check_rated(table, found)
    if not complete:
        table.check()
    lines = without_sums(table, lines, as_of)
    if not left_out:
        compare_totals(table, found, lines)
    check_weights(table)
    if "quantity" not in columns and "par" not in scale:
        check_quantity(table, found, lines)
    lines = in_whole_units(table, found, lines, scale)
    lines = opened.sift(lines) if opened else lines
    sorter = SortedLines(table, found, lines, as_of, treatment)
    currency = sorter.shares.base_currency(currency)
    check_money(table, found, lines, currency, scale)
    sorter.sort(currency)
    plausibility = Plausibility(table, sorter.positions, as_of)
    plausibility.check_coupon_unit(found.get("coupon"))
    positions = merged(table, with_issuers(table, found, sorter.positions, rules, left_out))
    index = sorter.shares.index(positions)
    wanted.check(table, found.get("id"))
    if not (positions or sorter.swaps) and not (sorter.cash and sorter.has_lines_as_cash):
        error = NoBonds("\n".join([f"{table.name} has no bonds that can be used.", *table.notes]))
        if sorter.cash:
            error.cash = Portfolio((), {}, sorter.cash, {}, tuple(table.notes))
        raise error
    positions = with_priced_terms(positions, as_of, treatment, sorter.assumed)
    if implied:
        positions = implied.rated(table, positions, sorter.shares)
    if coupons:
        coupons.note(table)
    plausibility.warn(placeholders=perpetual_dates is None, final=positions)
    note_terms(sorter, positions, treatment, as_of)
    note_basis(table, sorter.positions, as_of, market_value, sorter.basis)
    if opened:
        opened.positions = positions
        opened.value_basis = sorter.basis.name if market_value == "auto" else market_value
    held = [*((each.bond, each.par) for each in positions), *sorter.swaps.values()]
    return Portfolio(
        tuple(security for security, _ in held),
        {security.id: par for security, par in held if par},
        sorter.cash,
        index,
        tuple(table.notes),
        published=published_by_id(positions),
        inferred=tuple(sorted(sorter.assumed.inferred)),
        labels=FileLabels(table, {each.bond.id: each.line.row for each in positions}),
    )


def with_bonds(portfolio: Portfolio) -> Portfolio:
    """The portfolio, for a job. A file whose every line was taken as cash leaves none to model."""
    causes = [note for note in portfolio.notes if "Taken as cash" in note]
    if causes and not portfolio.bonds:
        raise InputError("\n".join(["The portfolio has no bonds to model, only cash.", *causes]))
    return portfolio
