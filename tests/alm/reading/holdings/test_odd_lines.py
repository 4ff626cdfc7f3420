"""One odd line is read for what it is, or a key clears it."""

from datetime import date

import pytest

import alm
from tests.wording import noted

TODAY = date(2026, 6, 30)
HEADER = "id,name,rating,coupon,maturity,par,market value"
FUND = (
    f"{HEADER}\nA1,Harbour Mills,A,4,2030-06-30,1000,990\nB1,Quay Foods,BB,6,2031-06-30,500,505\n"
)


def with_column(header, cells):
    rows = zip(FUND.splitlines(), [header, *cells], strict=True)
    return "".join(f"{row},{cell}\n" for row, cell in rows)


def worth(fund, as_of=TODAY):
    values = (fund.holdings[b.id] * (b.price / 100 + b.accrued(as_of)) for b in fund.bonds)
    return fund.cash + sum(values)


def test_a_file_without_ids_gets_them_from_its_terms(faults):
    fund = alm.read_holdings(faults / "no_id_column.csv", TODAY, unrated="BBB")
    assert [bond.id for bond in fund.bonds] == [
        "HARBOUR MILLS 4.5% 2030-03-15",
        "HARBOUR MILLS 5% 2032-09-15",
        "QUAY FOODS 6% 2029-05-01",
    ]
    assert len({bond.issuer for bond in fund.bonds}) == 2


def test_nameless_lines_on_the_same_terms_default_apart(read):
    fund = read("rating,coupon,maturity,par\n" + "B,5,2030-06-30,100\n" * 2)
    assert [bond.issuer for bond in fund.bonds] == ["row 2", "row 3"]


def test_a_blank_id_gives_way_to_another_identifier(read):
    text = "ISIN,CUSIP,rating,coupon,maturity\nX1,1,A,4,2030-01-01\n-,C2,A,4,2031-01-01\n"
    assert [bond.id for bond in read(text).bonds] == ["X1", "C2"]


def test_lots_far_apart_in_price_keep_their_value_with_a_warning(read):
    fund = read(FUND + "A1,Harbour Mills,A,4,2030-06-30,1000,950\n")
    assert (fund.holdings["A1"], fund.bonds[0].price) == (2000, pytest.approx(97))
    assert noted(fund, "Warning: input.csv: lots of one bond differ in price by up to 4.00")


def test_bonds_that_share_an_id_and_a_coupon_are_told_apart_by_row(read):
    fund = read(FUND + "A1,Pier Bank,BBB,4,2030-06-30,70,70\n")
    assert fund.holdings == {"A1 (row 2)": 1000, "B1": 500, "A1 (row 4)": 70}


def test_cash_with_a_maturity_is_cash(faults):
    fund = alm.read_holdings(faults / "cash_with_maturity.csv", TODAY, unrated="GOV")
    assert (len(fund.bonds), fund.cash) == (1, 25_000)


@pytest.mark.parametrize(
    ("line", "cash"),
    [
        ("C,EUR CASH,,0.5,2026-06-30,80,80,", 80),
        ("C,Cash collateral USD,,3,2099-12-31,80,80,", 80),
        ("C,Northern Liquidity Fund,AAA,3,2049-12-31,80,80,", 80),
        ("C,Pier Bank,,3,2026-09-30,80,80.2,Time Deposit", 80.2),
        ("C,Pier Bank,A,3,2026-07-01,80,80,Repo", 80),
        ("C,Sterling fund,,3,2049-12-31,80,80,Money Market", 80),
        ("C,Cash Converters,BB,7,2030-06-30,80,80,", 0),
        ("C,Pier Bank,A,3,2027-03-31,80,80,Money Market", 0),
        ("C,Treasury Bill,,0,2026-12-31,80,78.5,Cash", 0),
    ],
)
def test_dated_cash_is_told_from_short_bonds(read, line, cash):
    fund = read(with_column("asset class", ["Bond"] * 2) + line)
    assert (fund.cash, len(fund.bonds)) == (cash, 2 + (not cash))


def test_foreign_cash_counts_only_if_its_value_was_converted(read):
    text = with_column("currency", ["USD"] * 2) + "C,GBP CASH,,,,100,{},GBP\n"
    assert read(text.format(131)).cash == 131
    with pytest.raises(alm.InputError, match="1 line in another currency"):
        read(text.format(100))


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ("B,8,2027-06-30,1000,7", "priced below 2, so worth almost nothing.* at 0.7"),
        ("NR,8,2027-06-30,1000,0", "priced below 2"),
        ("A,4,2030-06-30,1,990", "priced above 400"),
    ],
)
def test_one_odd_price_is_set_aside_by_a_key(write, advice, cells, reason):
    path = write(f"{FUND}Z,Pier Mining,{cells}\n")
    with pytest.raises(alm.InputError, match=f"1 line {reason}"):
        alm.read_holdings(path, TODAY)
    fund = alm.read_holdings(path, TODAY, **advice('unsupported = "cash"', path, TODAY))
    assert worth(fund) == pytest.approx(1495 + float(cells.split(",")[-1]))


def test_a_worthless_line_without_a_rating_goes_with_the_unrated(read):
    assert read(FUND + "Z,Pier Mining,NR,8,2027-03-31,1000,7\n", unrated="cash").cash == 7


def test_a_faulty_line_is_cleared_by_the_filter_that_its_message_gives(write, advice):
    for name in ("Z", "", "A1"):
        path = write(f"{FUND}{name},Pier Mining,A,4,soon,10,10\n")
        fund = alm.read_holdings(path, TODAY, **advice(r"where = \{.*\}", path, TODAY))
        assert fund.holdings == {"A1": 1000, "B1": 500}
        assert noted(fund, 'left out 1, whose "market value" adds up to 10.00: rows 4')


def test_a_bond_listed_on_two_dates_is_not_added_up(write, advice):
    text = with_column("As Of Date", ["2026-05-31"] * 2)
    path = write(text + "A1,Harbour Mills,A,4,2030-06-30,700,693,2026-06-30\n")
    options = advice(r"where = \{ position_date.*?\}", path, TODAY)
    assert alm.read_holdings(path, TODAY, **options).holdings == {"A1": 700}


def test_tiny_coupons_in_per_cent_are_not_taken_for_fractions(faults, advice):
    path = faults / "tiny_percent_coupons.csv"
    fund = alm.read_holdings(path, TODAY, **advice('coupon_unit = "percent"', path, TODAY))
    assert [bond.coupon for bond in fund.bonds] == [0.0007, 0.0012, 0.0014]
    assert noted(fund, "as variable-rate notes are")


@pytest.mark.parametrize(
    ("lines", "refused"),
    [
        (["A,0.1,90", "A,0.005,95", "A,0.1,88"], True),
        ([f"AA,0.0{1 + n % 3},100" for n in range(9)], True),
        (["AAA,0.03,100", "A,0.04,100", "BBB,0.05,100", "B,0.09,100", "CCC,0.14,100"], False),
        (["A,0.02,90", "A,0.075,112"], False),
        ([f"AA,0.0{41 + n},100" for n in range(9)], False),
    ],
)
def test_fractions_are_questioned_only_where_prices_speak_against_them(read, lines, refused):
    text = "rating,coupon,price,maturity\n" + "".join(f"{e},2031-06-30\n" for e in lines)
    if refused:
        with pytest.raises(alm.InputError, match="coupon_unit"):
            read(text)
    fund = read(text, coupon_unit="fraction" if refused else None)
    assert fund.bonds[0].coupon == float(lines[0].split(",")[1])


def test_names_settle_the_unit_of_small_coupons(read):
    text = "name,rating,coupon,maturity\nELM 0.125% 2030,A,0.125,2030-01-31\n"
    assert read(text).bonds[0].coupon == 0.00125
    assert read(text.replace(",0.125", ",0.00125")).bonds[0].coupon == 0.00125


def test_a_linker_and_a_strip_are_known_by_their_names(faults):
    path, options = (
        faults / "gilt_name_column.csv",
        {"unrated": "GOV", "columns": {"id": "ISIN Code"}},
    )
    assert [b.linked for b in alm.read_holdings(path, TODAY, **options).bonds] == [1, 0, 0]
    options |= {"unsupported": "cash"}
    market = alm.Market(TODAY, 0.04)
    for more in ({}, {"missing_coupon": "par", "market": market}):
        bonds = alm.read_holdings(path, TODAY, **options, **more).bonds
        assert {b.id: b.coupon for b in bonds} == {"GB0000000029": 0, "GB0000000037": 0.035}


@pytest.mark.parametrize(
    ("name", "coupon"),
    [
        ("4¼% Treasury Stock 2032", 0.0425),
        ("0 5/8% Treasury Gilt 2035", 0.00625),
        ("⅞% Green Gilt 2033", 0.00875),
        ("ELM 4 1/4 06/15/30", 0.0425),
        ("ELM 3.85 05/04/2043", 0.0385),
        ("Hafen AG 3,5 % 24/30", 0.035),
        ("Elm Zero Coupon 2030", 0),
        ("Elm 2030", None),
        ("Elm 06/15/30", None),
        ("Elm 4.5% to 6.5% step-up", None),
        ("Elm prime + 1.5%", None),
        ("Elm 100% guaranteed", None),
        ("Sunset Strip Hotels", None),
    ],
)
def test_a_coupon_comes_from_a_name_only_if_that_is_clear(read, name, coupon):
    text = f'{FUND}Z,"{name}",A,,2030-06-15,10,10\n'
    bonds = read(text, unsupported="exclude").bonds
    assert [bond.coupon for bond in bonds[2:]] == ([] if coupon is None else [coupon])


def test_unrated_sovereigns_are_not_free_of_risk(faults):
    fund = alm.read_holdings(faults / "sovereigns_unrated.csv", TODAY, unrated="B")
    assert [bond.rating for bond in fund.bonds] == ["B", "B"]


@pytest.mark.parametrize(
    ("isin", "name", "rating"),
    [
        ("US0000000011", "TREASURY NOTE", "GOV"),
        ("DE0000000011", "GERMANY (FEDERAL REPUBLIC OF)", "GOV"),
        ("GB0000000011", "UK CONV GILT", "GOV"),
        ("T1", "Government 10y", "GOV"),
        ("T1", "", "GOV"),
        ("KE0000000011", "TREASURY BOND", "B"),
        ("KE0000000011", "", "B"),
        ("XS0000000011", "United Ruritanian States", "B"),
    ],
)
def test_only_the_safest_sovereigns_need_no_rating(read, isin, name, rating):
    text = f"ISIN,name,sector,coupon,maturity\n{isin},{name},Treasury,4,2030-01-01\n"
    assert read(text, unrated="B").bonds[0].rating == rating
    if rating == "GOV":
        assert read(text).bonds[0].rating == "GOV"


def test_dates_that_often_stand_for_perpetual_give_a_warning_that_a_key_settles(faults):
    path = faults / "perpetual_placeholder.csv"
    assert noted(alm.read_holdings(path, TODAY), '2099-12-31 often stands for "perpetual"')
    assert not noted(alm.read_holdings(path, TODAY, perpetual_dates=[]), "Warning")
    dates = ["2049-12-31", date(2099, 12, 31)]
    fund = alm.read_holdings(path, TODAY, perpetual_dates=dates, unsupported="cash")
    assert (list(fund.holdings), fund.cash) == (["A1"], 1_880_000)
    assert noted(fund, "2 lines of perpetual bonds")


@pytest.mark.parametrize("day", ["2049-11-15", "2029-12-31", "2055-12-31", "2115-09-15"])
def test_a_real_long_maturity_gives_no_warning(read, day):
    assert not noted(read(FUND.replace("2030-06-30", day)), "perpetual")


def test_a_fund_s_name_reveals_its_loans(faults, advice):
    path = faults / "loan_fund.csv"
    with pytest.raises(alm.InputError, match=r'2 lines of loans.*"Senior Loan Fund".*"ShortName"'):
        alm.read_holdings(path, TODAY)
    fund = alm.read_holdings(path, TODAY, **advice("as_bullets = true", path, TODAY))
    assert [bond.coupon for bond in fund.bonds] == [0.036, 0.029]
    assert noted(fund, "Warning: loan_fund.csv: 2 lines of loans")
    assert alm.read_holdings(path, TODAY, unsupported="cash").cash == 2_975_000


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("Northern TIPS Bond ETF\n" + FUND, "2 lines linked to inflation"),
        ("Northern Floating Rate Bond Fund\n" + FUND, "2 lines with a floating coupon"),
        (with_column("Sub Type", ["Term Loan B", "Note"]), "1 line of loans"),
        (with_column("sector", ["MBS Pass-Through", "Mortgage REITs"]), "1 line of mortgages"),
        (with_column("Is Floater", ["Y", "N"]), "1 line with a floating coupon"),
        (with_column("Base CPI", ["251.34", "1"]), "1 line linked to inflation"),
        (with_column("Coupon Type", ["Index-linked", "Fixed"]), "1 line linked to inflation"),
        (FUND.replace("Mills", "Mills TLB"), "1 line of loans"),
        (FUND.replace("Harbour Mills", "TREASURY (CPI) NOTE"), "1 line linked to inflation"),
        (FUND.replace("Mills", "Mills 4 PERP"), "1 line of perpetual bonds"),
    ],
)
def test_a_title_or_any_column_can_reveal_what_a_line_is(read, text, reason):
    with pytest.raises(alm.InputError, match=reason):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "Northern Inflation Hedged Corporate Bond ETF\n" + FUND,
        "Northern High Yield and Senior Loan Fund\n" + FUND,
        "Loan book\n" + FUND,
        with_column("Ticker", ["ABS", "FRN"]),
        with_column("Floater", ["N", "N"]),
        FUND.replace("Harbour Mills", "Perpetual Energy Inc"),
        FUND.replace("Harbour Mills", "CPI Card Group"),
    ],
)
def test_words_that_only_resemble_those_reveal_nothing(read, text):
    assert len(read(text).bonds) == 2


def test_a_new_issue_accrues_from_its_issue_date(faults):
    new, old = alm.read_holdings(faults / "new_issue.csv", TODAY).bonds
    assert 100 * new.accrued(TODAY) == pytest.approx(6 * 4 / 360)
    assert (new.price, old.price) == pytest.approx((100, 100), abs=1e-6)
    assert new.cash_flows(TODAY)[0] == (date(2026, 7, 15), pytest.approx(0.06 * 19 / 360))


def test_an_effective_date_that_all_lines_share_is_no_issue_date(read):
    fund = read(with_column("Effective Date", ["2026-06-15"] * 2))
    assert [bond.issued for bond in fund.bonds] == [None, None]


def test_an_issue_date_that_makes_no_sense_only_warns(read):
    fund = read(with_column("Issue Date", ["TBD", "2040-01-01"]))
    assert noted(fund, '"Issue Date" gives no clear date before maturity in 2 rows')


def test_no_more_than_a_coupon_accrues_from_the_end_of_february(faults):
    path, day = faults / "february_30_360.csv", date(2027, 8, 30)
    assert [b.accrued(day) for b in alm.read_holdings(path, day).bonds] == pytest.approx([0.03] * 2)
    bond_basis = alm.read_holdings(path, day, day_count="30/360").bonds[0]
    assert bond_basis.accrued(day) == pytest.approx(0.06 * 182 / 360)


def test_maturities_may_be_in_years(faults):
    for columns in ({"maturity": "maturity_years"}, None):
        fund = alm.read_holdings(faults / "years_to_maturity.csv", TODAY, columns=columns)
        assert [bond.maturity for bond in fund.bonds] == [date(2030, 6, 30), date(2029, 6, 30)]


@pytest.mark.parametrize(
    ("header", "cell", "unit", "due"),
    [
        ("maturity", "18m", None, date(2027, 12, 30)),
        ("Maturity (months)", "48", None, date(2030, 6, 30)),
        ("Years to Maturity", "2.5", None, date(2028, 12, 30)),
        ("Days to Maturity", "10957", None, date(2056, 6, 29)),
        ("maturity", "4", "years", date(2030, 6, 30)),
        ("maturity", "10957", "days", date(2056, 6, 29)),
    ],
)
def test_the_time_left_is_in_the_unit_that_is_stated(read, header, cell, unit, due):
    assert (
        read(f"rating,coupon,{header}\nA,4,{cell}\n", maturity_unit=unit).bonds[0].maturity == due
    )


@pytest.mark.parametrize(
    ("cell", "unit", "cause"),
    [
        ("4", None, 'set maturity_unit = "years"'),
        ("2030", None, "a year without a day"),
        ("2030", "years", "a year without a day"),
        ("-1", "years", "is not a length of time"),
        ("2030-01-01", "years", "maturity_unit is for bare numbers"),
    ],
)
def test_the_unit_of_a_maturity_is_never_guessed(read, cell, unit, cause):
    with pytest.raises(alm.InputError, match=cause):
        read(f"rating,coupon,maturity\nA,4,{cell}\n", maturity_unit=unit)


def test_prices_that_are_out_by_exchange_rates_give_a_warning(read):
    line = "{0},Issuer {0},A,4,2029-06-30,1000,{1}\n".format
    home = "".join(line(n, 990 + 5 * n) for n in range(4))
    assert not noted(read(f"{HEADER}\n{home}{line(9, 450).replace(',A,', ',CCC,')}"), "currencies")
    for values in ([1310], [740, 735]):
        abroad = "".join(line(5 + n, value) for n, value in enumerate(values))
        assert noted(read(f"{HEADER}\n{home}{abroad}"), "par may be in several currencies")
