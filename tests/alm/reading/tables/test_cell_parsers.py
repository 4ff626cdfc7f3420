import math
import re
from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alm.reading.tables.dates import AmbiguousDate, parse_date, shown_order
from alm.reading.tables.numbers import decimal_mark, parse_number, parse_rate
from alm.reading.tables.ratings import choose_rating, parse_ratings
from scenario_trees.errors import InputError
from scenario_trees.market.ratings import LADDER
from tests.samples import MOODYS

quick = settings(max_examples=150)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (".75", 0.75),
        ("1.25E7", 12_500_000),
        ("(1,200.50)", -1200.5),
        ("$(1,200.50)", -1200.5),
        ("-$7", -7),
        ("1.234.567,89 €", 1_234_567.89),
        ("1'234.5", 1234.5),
        ("12,34,567", 1_234_567),
        ("\u22123,5%", -0.035),
        ("250-", -250),
        ("0,125", 0.125),
        ("40 bps", 0.004),
    ],
)
def test_numbers_are_read_as_people_write_them(text, value):
    assert parse_number(text).fraction() == value


@pytest.mark.parametrize("text", ["1,2,3", "1.2.3", "--5", "(-5)", "5m", "inf", "1e999", "99 1/2"])
def test_what_is_not_a_number_is_refused(text):
    with pytest.raises(InputError, match="is not a number"):
        parse_number(text)


def test_a_number_that_reads_two_ways_needs_the_decimal_mark():
    with pytest.raises(InputError, match=r"may be 1\.25 or 1250\. Set decimal"):
        parse_number("1,250")
    assert parse_number("1,250", ".").size == 1250
    assert parse_number("1,250", decimal_mark(["1,250", "3,5", "text"])).size == 1.25


@quick
@given(
    st.integers(-(10**14), 10**14),
    st.sampled_from([",.", ".,", " ,", "\u00a0,", "'."]),
    st.sampled_from(["{}", "${}", "{} €", "GBP {}"]),
    st.booleans(),
)
def test_any_amount_survives_any_local_spelling(cents, marks, money, brackets):
    text = money.format(f"{abs(cents) / 100:,.2f}".translate(str.maketrans(",.", marks)))
    if cents < 0:
        text = f"({text})" if brackets else f"-{text}"
    assert parse_number(text).size == cents / 100


@quick
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_floats_are_read_back_exactly(value):
    assert parse_number(repr(value), ".").size == value


@quick
@given(st.text(max_size=12) | st.text("0123456789.,-/ e%()AaBb+Jun", max_size=12))
def test_any_text_is_read_or_refused_in_words(text):
    with suppress(InputError):
        assert math.isfinite(parse_number(text).size)
    with suppress(InputError):
        assert math.isfinite(parse_rate(text))
    with suppress(InputError):
        assert parse_date(parse_date(text).isoformat()) == parse_date(text)
    with suppress(InputError):
        assert set(parse_ratings(text)) <= {*LADDER, "GOV", "D"}


@quick
@given(st.integers(0, 10**10), st.integers(0, 4), st.sampled_from([",.", ".,"]), st.booleans())
def test_without_its_mark_a_number_is_right_or_asks_for_it(digits, places, marks, grouped):
    value = digits / 10**places
    text = f"{value:{',' * grouped}.{places}f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, marks[1]).size == value
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        with pytest.raises(InputError, match="Set decimal"):
            parse_number(text)
    else:
        assert parse_number(text).size == value


@quick
@given(st.integers(-5_000, 50_000))
def test_per_cent_basis_points_and_fractions_are_one_rate(points):
    written = (f"{points}bp", f"{points / 100}%", f"{points / 100} %".replace(".", ","))
    assert {parse_rate(text) for text in written} == {points / 10_000}


def test_a_rate_is_a_fraction_or_text_with_its_unit():
    given = ("5%", "40bp", 0.05, 0, "-0.5 %", "1,125%", "1,152bp", "51.13%")
    assert [parse_rate(each) for each in given] == [
        *(0.05, 0.004, 0.05, 0.0, -0.005, 0.01125, 0.1152, 0.5113)
    ]


@pytest.mark.parametrize("value", ["5", "five%", "", True, None, float("nan"), [1], 10**400])
def test_anything_else_is_not_a_rate(value):
    with pytest.raises(InputError, match="is not a rate"):
        parse_rate(value)


@quick
@given(
    st.dates(date(1962, 1, 1), date(2061, 12, 31)),
    st.sampled_from(
        [
            *[(form, None) for form in ("%Y-%m-%d", "%Y%m%d", "%Y-%m-%dT00:00:00Z", "%d-%b-%y")],
            *[(form, None) for form in ("%b %d, %Y", "%A, %d %B %Y", "%d%b%Y")],
            *[(form, "dmy") for form in ("%d/%m/%Y", "%d.%m.%y")],
            *[(form, "mdy") for form in ("%m/%d/%y", "%m-%d-%Y 12:00 AM")],
        ]
    ),
)
def test_any_date_survives_any_usual_spelling(day, spelling):
    assert parse_date(day.strftime(spelling[0]), spelling[1]) == day


@quick
@given(st.dates(date(1962, 1, 1), date(2061, 12, 31)), st.sampled_from(["%d/%m/%Y", "%m/%d/%y"]))
def test_without_its_order_a_date_is_right_or_asks_for_it(day, form):
    if day.day > 12 or day.day == day.month:
        assert parse_date(day.strftime(form)) == day
    else:
        with pytest.raises(AmbiguousDate, match="Set date_order"):
            parse_date(day.strftime(form))


@quick
@given(st.dates(date(2014, 1, 1), date(2113, 12, 31)))
def test_a_maturity_survives_a_two_digit_year_and_an_excel_serial(day):
    assert parse_date(day.strftime("%d-%b-%y"), first_year=2014) == day
    assert parse_date(str(44_113 + (day - date(2020, 10, 9)).days)) == day


def test_excel_serials_and_two_digit_years():
    assert parse_date("44113") == date(2020, 10, 9)
    assert parse_date("6/30/75", first_year=2010) == date(2075, 6, 30)
    assert parse_date("6/30/75") == date(1975, 6, 30)


def test_day_or_month_first_is_shown_by_other_dates_or_asked_for():
    assert shown_order(["01/02/2030", "25/02/2030"]) == "dmy"
    assert shown_order(["01/02/2030"]) is None
    with pytest.raises(InputError, match="Set date_order"):
        parse_date("01/02/2030")
    with pytest.raises(InputError, match="not a date with the month first"):
        parse_date("25/02/2030", "mdy")


@pytest.mark.parametrize("text", ["13/14/2027", "2027-02-30", "2030", "Jun-30", "5 Foo 2030"])
def test_what_is_not_a_date_is_refused(text):
    with pytest.raises(InputError, match="is not a date"):
        parse_date(text)


@pytest.mark.parametrize(
    ("text", "ratings"),
    [
        ("NA/A3", ["A-"]),
        ("N/A", []),
        ("NR/WR", []),
        ("(P)Baa3", ["BBB-"]),
        ("BBB- /*-", ["BBB-"]),
        ("aa\u2212", ["AA-"]),
        ("CCC/C", ["CCC", "C"]),
        ("Govt", ["GOV"]),
        ("SD/Ca", ["D", "CC"]),
    ],
)
def test_ratings_become_notches(text, ratings):
    assert parse_ratings(text) == ratings


@pytest.mark.parametrize("text", ["A-1+", "P-1", "AAAA", "good", "Baa4"])
def test_short_term_and_unknown_ratings_are_refused(text):
    with pytest.raises(InputError, match="is not a rating"):
        parse_ratings(text)


@quick
@given(st.integers(0, 20), st.integers(0, 20), st.sampled_from(["u", " (sf)", " *-", " (Stable)"]))
def test_split_ratings_follow_the_rule_whatever_their_suffix(first, second, suffix):
    ratings = parse_ratings(f"{LADDER[first]}{suffix}/{MOODYS[second]}{suffix}")
    assert choose_rating(ratings, "lower") == LADDER[max(first, second)]
    assert choose_rating(ratings, "higher") == LADDER[min(first, second)]
    assert choose_rating(ratings, "first") == LADDER[first]


@quick
@given(
    st.lists(st.none() | st.integers(0, 20), min_size=1, max_size=3),
    st.sampled_from(["/", " / ", ";", ", "]),
    st.sampled_from([str, str.upper, str.lower]),
    st.sampled_from(["NR", "N/A", "WR"]),
)
def test_a_combined_cell_gives_each_agencys_notch(places, between, case, unrated):
    scales = zip(places, (LADDER, MOODYS, LADDER), strict=False)
    text = between.join(unrated if place is None else scale[place] for place, scale in scales)
    assert parse_ratings(case(text)) == [LADDER[place] for place in places if place is not None]
