"""Each term is read from its column. All bonds are invented."""

from datetime import date

import pandas as pd
import pytest

import alm
from tests.wording import noted

TODAY = date(2026, 6, 30)
MARKET = alm.Market(TODAY, 0.04, {"BB": 0.03})
SHORT_RATE = (1.04**0.25 - 1) * 4 * 360 / 365
LINE = {"id": "X", "rating": "BB", "coupon": "6%", "maturity": "2034-06-15", "par": 1000}
LINE |= {"price": 99}


def fund(cells, *others, **options):
    lines = [{k: v for k, v in (LINE | each).items() if v is not None} for each in (cells, *others)]
    return alm.read_holdings(pd.DataFrame(lines), TODAY, **options)


def bond(cells, **options):
    return fund(cells, **options).bonds[0]


def worth(read):
    return sum(read.holdings[b.id] * (b.price / 100 + b.accrued(TODAY)) for b in read.bonds)


@pytest.mark.parametrize(
    "cell",
    [
        "2029-06-15: 103; 2030-06-15: 101.5; 2031-06-15: 100",
        "06/15/2029 @ 103.00 | 06/15/2030 @ 101.50 | 06/15/2031 @ par",
        "103% from 15-Jun-29, 101.5% from 15-Jun-30, 100% from 15-Jun-31",
        "Jun 15, 2031 100; Jun 15, 2029 103; Jun 15, 2030 101.5",
        "15.06.2029 103; 15.06.2030 101,5; 15.06.2031 100",
        "2029-06-15,103,2030-06-15,101.5,2031-06-15,100",
        "103 2029-06-15 101.5 2030-06-15 100 2031-06-15",
    ],
)
def test_a_call_schedule_fits_in_one_cell(cell):
    prices = {2029: 103, 2030: 101.5, 2031: 100}
    assert dict(bond({"Call Schedule": cell}).calls) == {date(y, 6, 15): prices[y] for y in prices}


@pytest.mark.parametrize(
    ("cells", "calls", "style"),
    [
        ({"call_date": "2030-06-15", "call_price": 102}, {2030: 102}, "continuous"),
        (
            {"NXT_CALL_DT": "2030-06-15", "NXT_CALL_PX": 102},
            {2030: 102, 2031: 101, 2032: 100},
            "continuous",
        ),
        ({"Par Call Date": "2030-06-15", "Call Type": "Make Whole"}, {2030: 100}, "continuous"),
        ({"call_date": "2030-06-15", "call_type": "Make-Whole"}, {}, "continuous"),
        ({"call_date": "2034-06-15"}, {}, "continuous"),
        ({"call_date": "2033-06-15", "call_type": "European"}, {2033: 100}, "discrete"),
    ],
)
def test_a_call_is_read_with_its_price_and_type(cells, calls, style):
    read = bond(cells)
    assert dict(read.calls) == {date(year, 6, 15): price for year, price in calls.items()}
    assert read.call_style == style


def test_a_bermudan_call_falls_on_each_coupon_date():
    read = bond({"call_date": "2033-06-15", "call_type": "Bermudan"})
    assert read.calls == ((date(2033, 6, 15), 100), (date(2033, 12, 15), 100))


def test_calls_can_be_ignored():
    for options in ({"calls": False}, {"as_bullets": True}):
        read = fund({"call_date": "2030-06-15"}, **options)
        assert read.bonds == fund({}).bonds
        assert noted(read, "1 bond (100.0% of the portfolio): callable, but priced to maturity")


@pytest.mark.parametrize(
    ("field", "theirs", "cell", "cause"),
    [
        ("call_date", "Next Call Date", "2030-13-45", "is not a date"),
        ("call_price", "Call Px", "1.02", "is no call price"),
        ("call_schedule", "Call Schedule", "2030-06-15; 2031-06-15: 100", "is not a schedule"),
        ("call_schedule", "Call Schedule", "2030-06-15: 101; 2030-06-15: 100", "a date twice"),
        ("sinking", "Sink Schedule", "2030-06-15: 0.5; 2031-06-15: 0.2", "unit of these"),
        ("index_ratio", "Index Ratio", "0.01", "is not a ratio"),
    ],
)
def test_a_faulty_term_is_refused_under_our_header_and_warned_of_under_another(
    field, theirs, cell, cause
):
    with pytest.raises(alm.InputError, match=rf'row \d, column "{field}": .*{cause}'):
        fund({field: cell})
    read = fund({theirs: cell}, {"id": "Y"}, unsupported="exclude")
    assert noted(read, f'"{theirs}" could not be read as {field} in 1 row')


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        ({"margin": "225bp"}, {}),
        ({"margin": "2.25%"}, {}),
        ({"Quoted Margin (bps)": 225}, {}),
        ({"Margin (%)": 2.25}, {}),
        ({"FLT_SPREAD": 225}, {}),
        ({"margin": 2.25}, {}),
        ({"margin": 0.0225}, {"margin_unit": "fraction"}),
        ({"Spread": 225, "Coupon Type": "Floating"}, {}),
        ({"name": "Harbour Mills Term Loan B (3M SOFR + 2.25%)"}, {}),
        ({"margin": "225bp", "Next Reset Date": "2026-09-15"}, {}),
    ],
)
def test_a_margin_makes_a_quarterly_floater_and_needs_no_market(cells, options):
    read = bond(cells, **options)
    assert (read.floating, read.coupon) == (alm.Floating(0.0225), 0.06)
    assert (read.frequency, read.day_count) == (4, "ACT/360")


@pytest.mark.parametrize("size", [0.0225, 0.2, 5, 18])
def test_the_unit_of_a_margin_is_asked_for_where_its_size_does_not_show_it(size):
    with pytest.raises(alm.InputError, match="set margin_unit"):
        fund({"margin": size})


@pytest.mark.parametrize(
    "cells", [{"Spread": 225}, {"Margin": "30%"}, {"margin": "2%", "coupon_type": "Fixed"}]
)
def test_a_market_spread_or_a_brokers_margin_makes_no_floater(cells):
    assert bond(cells).floating is None


def test_a_floater_without_a_margin_or_a_coupon_takes_it_from_the_short_rate():
    assert bond({"type": "FRN"}, market=MARKET).floating.margin == pytest.approx(0.06 - SHORT_RATE)
    assert bond({"coupon": "SOFR+225"}, market=MARKET).coupon == pytest.approx(SHORT_RATE + 0.0225)
    with pytest.raises(alm.InputError, match="Give them in a column `margin`, or give read_hold"):
        fund({"type": "FRN"})


def test_a_margin_that_does_not_fit_the_coupon_gives_a_warning():
    assert noted(fund({"margin": "20bp"}, market=MARKET), "from the short rate plus the margin")


def test_a_note_is_fixed_until_its_reset():
    cells = {"Reset Date": "2033-06-15", "Reset Margin": "180bp", "Reset Frequency": "Semi-annual"}
    read = bond(cells | {"Call Date": "2033-06-15"})
    assert read.floating == alm.Floating(0.018, "2033-06-15", 2)
    assert (read.calls, read.call_style) == (((date(2033, 6, 15), 100),), "discrete")
    assert (read.frequency, read.day_count) == (2, "30/360")
    assert bond(cells).calls == ()


@pytest.mark.parametrize("words", [{"name": "PIER BANK FXD-FRN"}, {"coupon_type": "Variable"}])
def test_a_note_that_is_named_so_floats_from_its_call_at_a_margin_above_its_spread(words):
    read = bond(words | {"call_date": "2033-06-15", "price": 100}, market=MARKET)
    assert read.floating.start == date(2033, 6, 15)
    assert read.floating.margin == pytest.approx(0.06 - 0.04 + 0.0025, abs=0.001)


def test_a_publishers_duration_tells_a_floater_from_a_note_that_is_still_fixed():
    floater, fixed = (bond({"type": "FRN", "Duration": e}, market=MARKET) for e in (0.2, 5.6))
    assert (floater.floating.start, fixed.floating.start) == (None, date(2033, 6, 15))


def test_a_reset_before_the_issue_date_is_left_out_with_a_warning():
    read = fund({"issued": "2027-06-15", "fixed_until": "2027-06-15"})
    assert (read.bonds[0].floating, noted(read, "not after the issue date")) == (None, True)


def test_a_first_coupon_may_be_long():
    read = bond({"issued": "2026-05-01", "first_coupon": "2026-12-15"})
    assert read.accrued(TODAY) == pytest.approx(0.06 * 59 / 360)
    assert read.cash_flows(TODAY)[0] == (date(2026, 12, 15), pytest.approx(0.06 * 224 / 360))


def test_the_interest_in_a_market_value_shows_a_long_first_coupon():
    value = 1000 * (0.99 + 0.06 * 59 / 360)
    read = fund({"issued": "2026-05-01", "market_value": round(value, 2)})
    assert read.bonds[0].first_coupon == date(2026, 12, 15)
    assert worth(read) == pytest.approx(value)


@pytest.mark.parametrize(
    "cells",
    [
        {"sinking": "2025-06-15: 20%; 2030-06-15: 40%", "par": 800},
        {"sinking": "2025-06-15: 20; 2030-06-15: 40; 2034-06-15: 40", "par": 800},
        {"sinking": "2025-06-15: 20%; 2030-06-15: 40%", "market_value": 794},
        {"sinking": "2030-06-15: 40%", "factor": 0.8},
        {"sinking": "2030-06-15: 40%", "factor": 0.8, "par": 800, "market_value": 794},
        {"sinking": "2030-06-15: 40%", "factor": 0.8, "par": None, "Current Face": 800},
    ],
)
def test_a_sinking_bonds_par_is_what_is_outstanding(cells):
    read = fund(cells)
    assert read.holdings["X"] == pytest.approx(800)
    assert dict(read.bonds[0].cash_flows(TODAY))[date(2030, 6, 15)] == pytest.approx(0.53)


def test_a_factor_without_a_schedule_is_not_enough():
    with pytest.raises(alm.InputError, match=r"repaid in instalments.*column `sinking`"):
        fund({"factor": 0.8})


LINKER = {"rating": "GOV", "coupon": "1%", "maturity": "2036-06-30", "price": 100}


@pytest.mark.parametrize(
    "cells",
    [
        {"index_ratio": 1.25},
        {"Index Ratio": 1.25, "market_value": 1250},
        {"Index Ratio": 1.25, "market_value": 1250, "par": 1250},
        {"Index Ratio": 1.25, "market_value": 1250, "price": None},
        {"linked": "yes", "par": 1250},
        {"name": "TREASURY (CPI) NOTE", "market_value": 1250},
        {"name": "TREASURY (CPI) NOTE", "market_value": 1250, "price": 125, "Real YTM (%)": 1},
        {"name": "TREASURY (CPI) NOTE", "market_value": 1250, "price": None, "Real YTM (%)": 1},
    ],
)
def test_a_linkers_price_is_real_and_its_par_has_past_indexation(cells):
    read = fund(LINKER | cells)
    assert read.bonds[0].linked
    assert (read.bonds[0].price, read.holdings["X"]) == pytest.approx((100, 1250))


def test_an_old_gilts_price_is_seen_to_include_its_indexation():
    read = fund(LINKER | {"price": 240, "index_ratio": 2.4})
    assert (read.bonds[0].price, read.holdings["X"]) == pytest.approx((100, 2400))
    with pytest.raises(alm.InputError, match="seem to include past indexation"):
        fund(LINKER | {"price": 240, "linked": "yes"})


def test_par_that_may_be_indexed_already_gives_a_warning_that_a_key_settles():
    cells = LINKER | {"par": None, "Nominal": 1000, "Index Ratio": 1.25}
    assert noted(fund(cells), "Warning")
    for basis, par in (("current", 1000), ("original", 1250)):
        read = fund(cells, par_basis=basis)
        assert (read.holdings["X"], noted(read, "Warning")) == (par, False)


@pytest.mark.parametrize("calls", [True, False])
def test_a_perpetual_pays_on_the_anniversaries_of_its_call(calls):
    read = bond({"maturity": "Perpetual", "call_date": "2031-03-20"}, calls=calls)
    assert read.perpetual
    assert read.calls == ((date(2031, 3, 20), 100),) * calls
    assert read.accrued(TODAY) == pytest.approx(0.06 * 100 / 360)


@pytest.mark.parametrize(
    "cells",
    [
        {"coupon": None, "price": None, "Discount Rate (%)": 4},
        {"coupon": None, "price": 4, "name": "Treasury Bill"},
    ],
)
def test_a_bill_is_priced_from_its_discount_rate(cells):
    read = bond(cells | {"rating": "GOV", "maturity": "2026-09-28"})
    assert (read.coupon, read.price) == (0, pytest.approx(100 - 4 * 90 / 360))


@pytest.mark.parametrize(
    "cells",
    [
        {"par": -1000},
        {"Long/Short": "Short"},
        {"par": -1000, "price": None, "market_value": -992.5},
    ],
)
def test_a_short_position_has_negative_par(cells):
    read = fund(cells)
    assert (read.holdings["X"], read.bonds[0].price) == pytest.approx((-1000, 99))


SWAP = {"id": "S", "rating": None, "price": None, "type": "pay fixed", "coupon": "4%"}


def test_a_swaps_type_gives_its_side():
    inflation = SWAP | {"id": "I", "type": "Receive Inflation", "coupon": None}
    read = fund({}, SWAP | {"market_value": 20}, inflation)
    assert read.holdings == {"X": 1000, "S": -1000, "I": 1000}
    assert read.bonds[1:] == (
        alm.Swap("S", 0.04, "2034-06-15", price=-2),
        alm.InflationSwap("I", None, "2034-06-15"),
    )
    with pytest.raises(alm.InputError, match=r'of derivatives.*the type "receive fixed"'):
        fund({}, SWAP | {"type": "Swap"})
    with pytest.raises(alm.InputError, match="positive par"):
        fund({}, SWAP | {"par": -1000})


@pytest.mark.parametrize(
    ("cells", "kind"), [({"linked": "yes"}, "linked"), ({"par": -5}, "short"), (SWAP, "swap")]
)
def test_what_some_jobs_refuse_is_still_set_aside_unless_it_is_kept(cells, kind):
    cells = cells | {"id": "Y"}
    read = fund({}, cells, unsupported="exclude", market=MARKET)
    assert list(read.holdings) == ["X"]
    assert noted(read, f'keep = ["{kind}"]')
    assert list(fund({}, cells, unsupported="exclude", keep=[kind]).holdings) == ["X", "Y"]


def test_a_market_with_inflation_keeps_linkers():
    market = alm.Market(TODAY, 0.04, inflation=0.02)
    assert bond({"linked": "yes"}, unsupported="cash", market=market).linked


def test_an_unrated_floater_that_a_key_cleared_is_no_new_refusal():
    read = fund({}, {"id": "Y", "rating": None, "margin": "2%"}, unsupported="cash")
    assert (list(read.holdings), read.cash) == (["X"], 990)


@pytest.mark.parametrize(
    ("cells", "fact"),
    [
        ({"Next Put Date": "2030-06-15"}, "a put, which is not modelled"),
        ({"margin": "2%", "Floor": "1%"}, "a floor or a cap, which is not modelled"),
        ({"coupon_type": "Step-up"}, "stepped or paid in kind"),
        ({"Callable": "Y"}, "callable, but priced to maturity"),
        ({"name": "PIER BANK FXD-FRN"}, "fixed-to-floating, but priced on its current coupon"),
    ],
)
def test_a_term_that_is_left_out_is_listed_with_its_share(cells, fact):
    assert noted(fund(cells, {"id": "Y", "par": 3000}), f"1 bond (25.0% of the portfolio): {fact}")
