from datetime import date

import pytest

from alm.reading.holdings.reader import read_holdings
from scenario_trees.errors import InputError
from tests.wording import noted

TODAY = date(2024, 3, 15)
VALUED = "id,name,rating,coupon,maturity,par,market_value\nX,Acme,A,6,2030-06-15,1000,900\n"
PRICED = VALUED.replace("market_value", "price").replace("900", "90")


@pytest.fixture
def read(write):
    return lambda text, **options: read_holdings(write(text, "holdings.csv"), TODAY, **options)


def test_market_value_includes_accrued_interest_unless_it_is_shown_or_said_to_be_clean(read):
    # Ninety days of 6% on 30/360 is 1.5 per 100.
    full = read(VALUED)
    assert full.bonds[0].price == pytest.approx(88.5)
    assert noted(full, 'market_value = "clean", which adds 15.00')
    assert read(VALUED, market_value="clean").bonds[0].price == pytest.approx(90)


def test_price_and_value_must_agree_and_give_a_missing_par(read):
    header = "id,rating,coupon,maturity,par,price,market_value\n"
    lines = "X,A,6,2030-06-15,,90,915\nY,A,6,2030-06-15,1000,90,900\n"
    portfolio = read(header + lines, market_value="full")
    assert portfolio.holdings == pytest.approx({"X": 1000, "Y": 1000})
    assert noted(portfolio, "they give 915.00; the market values sum to 900.00")
    with pytest.raises(InputError, match="the price is 90, but par and market value give 120"):
        read(header + "X,A,6,2030-06-15,1000,90,1200\n")


@pytest.mark.parametrize("text", [PRICED.replace(",90", ",0.9"), VALUED.replace("1000", "1")])
def test_a_price_in_the_wrong_unit_is_refused(read, text):
    with pytest.raises(InputError, match="Prices are per 100 of par"):
        read(text)


def test_optional_columns_override_the_options(read):
    portfolio = read(
        "id,rating,coupon,maturity,index_weight,frequency,day_count,pooled,seniority\n"
        "X,A,0.05,2030-06-15,30,annual,Actual/Actual,yes,senior\nY,GOV,0,2031-06-15,10,,,,\n",
        frequency=4,
    )
    first, second = portfolio.bonds
    assert (first.coupon, first.frequency, first.day_count) == (0.05, 1, "ACT/ACT")
    assert (first.pooled, first.seniority, first.price) == (True, "senior", None)
    assert (second.rating, second.frequency, second.pooled) == ("GOV", 4, False)
    assert (portfolio.holdings, portfolio.index) == ({}, {"X": 0.75, "Y": 0.25})


def test_all_errors_are_reported_together(read):
    with pytest.raises(InputError) as error:
        read(
            PRICED
            + "Y,B,A,5,13/14/2027,1,99\nZ,C,Q,five,2030-01-01,1,99\nW,D,A,5,2030-01-01,x,99\n"
        )
    assert str(error.value).splitlines() == [
        'holdings.csv, row 3, column "maturity": "13/14/2027" is not a date.',
        'holdings.csv, row 4, column "coupon": "five" is not a number.',
        'holdings.csv, row 4, column "rating": "Q" is not a rating of S&P, Moody\'s or Fitch, '
        'nor "GOV". For another scale, give each symbol its global rating, "GOV" or "unrated": '
        'rating_map = { "Q" = "..." }.',
        'holdings.csv, row 5, column "par": "x" is not a number.',
    ]


@pytest.mark.parametrize(
    ("text", "option", "value", "field", "expected"),
    [
        (PRICED.replace("2030-06-15", "1/6/30"), "date_order", "dmy", "maturity", date(2030, 6, 1)),
        (PRICED.replace(",6,", ",0.25,"), "coupon_unit", "percent", "coupon", 0.0025),
        (PRICED + "Y,B,A,0.05,2030-01-01,1,99", "coupon_unit", "percent", "coupon", 0.06),
        (
            PRICED.replace(",6,", ",0.06,").replace("coupon", "Coupon %"),
            *("coupon_unit", "fraction", "coupon", 0.06),
        ),
        (PRICED.replace(",A,", ",NR,"), "unrated", "Ba1", "rating", "BB+"),
        (PRICED.replace("coupon", "Cedola"), "columns", {"coupon": "cedola"}, "coupon", 0.06),
        (PRICED.replace("price", "Dirty price"), "columns", {"price": ""}, "price", None),
        (PRICED.replace("par", "Quantity"), "columns", {"par": "Quantity"}, "price", 90),
    ],
    ids=lambda value: str(value)[-12:],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, text, option, value, field, expected):
    with pytest.raises(InputError, match=f"{option} = "):
        read(text)
    assert getattr(read(text, **{option: value}).bonds[0], field) == expected


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("Bond Future,,,2024-06-15,1,100", "of derivatives"),
        ("Fannie Mae Pool,AA+,3,2050-01-01,100,100", "of mortgages"),
        ("Acme Resecuritization Trust,AA,3,2050-01-01,100,100", "of mortgages"),
        ("Bank FRN,A,3,2030-01-01,100,100", "with a floating coupon"),
        ("Bank,A,SOFR+50,2030-01-01,100,100", "with a floating coupon"),
        ("US Treasury Inflation Indexed,AA+,1,2030-01-01,100,100", "linked to inflation"),
        ("Bank,A,3,2024-03-15,100,100", "matured by 2024-03-15"),
        ("Bank,A,3,Perpetual,100,100", "of perpetual bonds"),
        ("Cash Converters,BB,3,,100,100", "without a maturity"),
        ("Bank,D,3,2030-01-01,400,100", "in default"),
        ("Bank,A,3,2030-01-01,-100,100", "held short"),
        ("Bank,A,3,2030-01-01,0,100", "with a value but no par"),
    ],
)
def test_what_is_not_modelled_is_listed_with_its_share_and_the_user_chooses(read, line, reason):
    text = f"{VALUED}Y,{line}\n"
    with pytest.raises(InputError, match=rf"1 line {reason}.*10\.0% of the .*row 3.*unsupported"):
        read(text)
    left_out, sold = read(text, unsupported="exclude"), read(text, unsupported="cash")
    assert left_out.holdings == sold.holdings == {"X": 1000}
    assert (left_out.cash, sold.cash) == (0, float(line.split(",")[-1]))
    assert noted(left_out, reason)


@pytest.mark.parametrize("name", ["Option Care", "Treasury Wine", "Pool Corp", "Cash Converters"])
def test_a_company_is_not_mistaken_for_what_its_name_suggests(read, name):
    assert read(PRICED.replace("Acme", name).replace(",A,", ",AA,")).bonds[0].rating == "AA"


def test_other_currencies_are_never_added_at_face_value(read):
    text = "id,rating,coupon,maturity,par,price,ccy\nX,A,5,2030-01-01,900,99,GBP\n"
    text += "Y,A,5,2030-01-01,100,99,JPY\n"
    with pytest.raises(InputError, match=r"1 line in another currency \(10.0%.*unconverted"):
        read(text)
    with pytest.raises(InputError, match=r"no market values to compare them by. Set currency"):
        read(text, unsupported="exclude")
    with pytest.raises(InputError, match="no market value to become cash"):
        read(text, unsupported="cash")
    assert read(text, unsupported="exclude", currency="jpy").holdings == {"Y": 100}


@pytest.mark.parametrize(
    "text",
    [
        VALUED.replace("par,market_value", "Par (EUR),Market Value (USD)"),
        VALUED.replace("1000,900", "€1000,US$900"),
        VALUED.replace("market_value", "Market Value USD,ccy").replace("900", "900,EUR"),
    ],
    ids=["headers", "signs", "column"],
)
def test_a_value_in_another_currency_than_par_gives_no_price(read, text):
    with pytest.raises(InputError, match="it is in USD, and par in EUR"):
        read(text)
    assert read(text.replace("€", "$").replace("EUR", "USD")).holdings == {"X": 1000}


@pytest.mark.parametrize(
    ("title", "words"),
    [
        ("Amounts in thousands", 'it says "in thousands", but amounts were read as written'),
        ("Holdings (£m)", 'it says "£m"'),
        ('Fund Holdings as of,"Dec 30, 2022"', 'positions are dated "Dec 30, 2022"'),
        ("As of 15/03/2024 (dd/mm/yyyy); net assets 1 200 000", None),
    ],
)
def test_a_title_that_gives_a_scale_or_another_date_is_noted(read, title, words):
    fund = read(f"{title}\n{PRICED}")
    assert noted(fund, words) if words else len(fund.notes) == len(read(PRICED).notes) + 1


@pytest.mark.parametrize(
    ("header", "cell", "is_callable"),
    [
        ("Next Call Date", "2029-06-15", True),
        ("Next Call Date", "#N/A Field Not Applicable", False),
        ("Callable", "Y", True),
        ("Callable", "0", False),
        ("Maturity Type", "CALL/PUT", True),
        ("Maturity Type", "AT MATURITY", False),
        ("Yield to Call (%)", "5.2", True),
        ("Security Type", "Callable bond", True),
        ("Security Type", "Non-callable bond", False),
    ],
)
def test_callable_bonds_are_noted_with_their_share(read, header, cell, is_callable):
    fund = read(f"id,rating,coupon,maturity,par,{header}\nX,A,4,2030-06-15,100,{cell}\n")
    assert noted(fund, "1 bond (100.0% of the portfolio): callable") == is_callable


@pytest.mark.parametrize(
    ("cell", "reason"), [("SINKABLE", "repaid in instalments"), ("PERP/CALL", "of perpetual bonds")]
)
def test_a_maturity_type_shows_what_is_not_modelled(read, cell, reason):
    with pytest.raises(InputError, match=f"1 line {reason}"):
        read(f"id,rating,coupon,maturity,Maturity Type\nX,A,4,2030-06-15,{cell}\n")


def test_a_scale_in_a_footnote_is_warned_of(read):
    assert noted(read(PRICED + "All amounts in millions\n"), 'it says "in millions"')


def test_a_sector_has_one_spelling(read):
    rows = (
        f"X{n},A,4,2030-01-01,{name}\n" for n, name in enumerate(["Energy", "ENERGY", "energy."])
    )
    fund = read("id,rating,coupon,maturity,sector\n" + "".join(rows))
    assert [bond.sector for bond in fund.bonds] == ["Energy"] * 3
    assert noted(fund, "sector joined to another spelling")


def test_a_missing_column_or_a_faulty_cell_hides_no_other_fault(read):
    with pytest.raises(InputError, match=r'(?s)no column holds ratings.*"4x" is not a number'):
        read("id,coupon,maturity\nX,4x,2030-06-15\n")
    with pytest.raises(InputError, match=r'(?s)rating \(50.0% of the lines that could.*"Q" is not'):
        read(PRICED + "Y,B,NR,5,2030-01-01,1000,90\nZ,C,Q,5,2030-01-01,1000,90\n")


def test_cash_lines_add_up_and_unrated_bonds_can_join_them(read):
    text = VALUED + "C,Cash,,,,,-50\nM,Money market fund,,,,,80\nU,Bank,NR,3,2030-01-01,100,95\n"
    assert read(text, unrated="exclude").cash == 30
    assert read(text, unrated="cash").cash == pytest.approx(125)


def test_only_well_rated_governments_are_free_of_risk(read):
    portfolio = read(
        "id,name,rating,coupon,maturity,sector\nT,US Treasury N/B,,4,2030-01-01,\n"
        "G,Utopia,AA,4,2030-01-01,Government\nR,Ruritania,BB,4,2030-01-01,Government\n"
    )
    assert [bond.rating for bond in portfolio.bonds] == ["GOV", "GOV", "BB"]


def test_agencies_in_their_own_columns_are_a_split_rating(read):
    text = "id,S&P,Moody's,Fitch,coupon,maturity,Next Call Date\nX,A,Baa1,A+,4,2030-01-01,1/1/29\n"
    chosen = [
        read(text, split_rating=rule).bonds[0].rating for rule in ("lower", "higher", "first")
    ]
    assert chosen == ["BBB+", "A+", "A"]
    assert read(text).bonds[0].calls == ((date(2029, 1, 1), 100),)


def test_ratings_and_sectors_join_from_a_second_file(read, write):
    ratings = write("ISIN,Rating,Sector\nx,Baa2,Energy\nother,A,Banks\n", "ratings.csv")
    bond = read("id,coupon,maturity\nX,4,2030-01-01\n", ratings_file=ratings).bonds[0]
    assert (bond.rating, bond.sector) == ("BBB", "Energy")


def test_two_files_are_joined_by_the_identifier_that_they_share(read, write):
    ratings = write("CUSIP,Rating\n12345678,BB\n22222A222,B\n", "ratings.csv")
    text = (
        "ISIN,CUSIP,rating,coupon,maturity\nX,012345678,,4,2030-01-01\nY,22222A222,A,4,2030-01-01\n"
    )
    fund = read(text, ratings_file=ratings)
    assert [(bond.id, bond.rating) for bond in fund.bonds] == [("X", "BB"), ("Y", "A")]
    assert noted(fund, "rows 3 kept their own ratings, where ratings.csv differs")
    with pytest.raises(InputError, match=r"none of its ids \(X\).*ratings_columns"):
        read(PRICED, ratings_file=ratings)


def test_lots_of_one_bond_merge_only_if_their_terms_agree(read):
    portfolio = read(PRICED + "X,ACME,A2,6,2030-06-15,3000,90.2\n")
    assert portfolio.holdings == {"X": 4000}
    assert portfolio.bonds[0].price == pytest.approx(90.15)
    assert noted(portfolio, '"X" (rows 2, 3)')
    apart = read(PRICED + "X,Acme,A,5,2030-06-15,3000,95\n")
    assert apart.holdings == {"X 6% 2030-06-15": 1000, "X 5% 2030-06-15": 3000}
    assert noted(apart, "Warning: holdings.csv: 2 lines share an id with other terms")


def test_a_wrong_option_suggests_the_nearest(read):
    with pytest.raises(InputError, match='Did you mean "exclude"'):
        read(PRICED, unsupported="exlude")
