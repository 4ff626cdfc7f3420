"""A plan whose index is a holdings file of its own. Both files are synthetic."""

import json
import pickle

import pytest

import alm
from alm.calls import described
from alm.study.index_file import with_index

INDEX = """id,issuer,rating,coupon,maturity,par,price,sector,Country
N30,North Power,A,5%,2030-06-30,300,100,utilities,Norway
S35,South Rail,BBB,6%,2035-06-30,500,100,transport,Spain
E28,East Bank,AA,4%,2028-06-30,200,100,banks,
CASH,Cash,,,,50,,,
"""
FUND = """id,issuer,rating,coupon,maturity,par,price,COUNTRY,Analyst
x1,NORTH POWER,A,5%,2030-06-30,60,101,Sweden,first
x2,West Foods,BBB,5%,2032-06-30,30,100,Wales,second
CASH,Cash,,,,10,,,
"""
SPREADS = "AAA = 0.004, AA = 0.006, A = 0.009, BBB = 0.015, BB = 0.03, B = 0.05, CCC = 0.1"
STUDY = f"""kind = "plan"
as_of = 2026-06-30
tree = {{ dates = ["6m"], branches = [16] }}
objective = {{ type = "max-wealth" }}
validation = {{ enabled = false }}
market = {{ model = "fat-tailed", curve = "4%", spreads = {{ {SPREADS} }} }}
"""
BOTH = 'portfolio = { file = "fund.csv" }\nindex = { file = "index.csv" }\n'
ON_COUNTRY = '[[limit]]\ntype = "weight"\nby = "country"\nactive = "1%"\n'


@pytest.fixture
def write(tmp_path):
    (tmp_path / "index.csv").write_text(INDEX)
    (tmp_path / "fund.csv").write_text(FUND)

    def study(more):
        (tmp_path / "study.toml").write_text(STUDY + more)
        return tmp_path / "study.toml"

    return study


@pytest.fixture
def files(write, tmp_path):
    return [alm.read_holdings(tmp_path / f"{e}.csv", "2026-06-30") for e in ("fund", "index")]


def test_the_two_files_become_one_list_with_the_indexs_ids_and_no_index_cash(files):
    both = with_index(*files, alm.Market("2026-06-30", 0.04))
    assert (both.holdings, both.cash) == ({"N30": 60, "x2": 30}, 10)
    assert both.index == pytest.approx({"N30": 0.3, "S35": 0.5, "E28": 0.2})
    assert both.labels["Country"] == {"N30": "Norway", "S35": "Spain", "x2": "Wales"}
    assert both.labels["Analyst"] == {"N30": "first", "x2": "second"}
    assert any("cash of 50 (5.00% of their value) was left out" in note for note in both.notes)
    assert any("x1 as N30" in note for note in both.notes)


def test_a_files_labels_travel_to_workers_and_stay_out_of_stored_calls(files):
    fund = files[0]
    assert pickle.loads(pickle.dumps(fund)).labels["Analyst"] == {"x1": "first", "x2": "second"}
    assert "labels" not in described(fund)["fields"]


def test_a_study_holds_a_fund_near_its_index_by_any_column_and_reruns(write, tmp_path):
    duration = '[[limit]]\ntype = "duration"\nactive = [-0.1, 0.05]\n'
    plan = alm.run(write(BOTH + ON_COUNTRY + duration))
    weights = plan.active_weights.set_index("group")
    assert weights["before"].to_dict() == pytest.approx(
        {"(blank)": 0, "Norway": 0.6, "Spain": 0, "Wales": 0.3, "cash": 0.1}
    )
    assert weights["active"].drop("cash").abs().max() == pytest.approx(0.01)
    gap = plan.summary["fund"]["effective_duration"] - plan.summary["index"]["effective_duration"]
    assert plan.limits["value"][1] == pytest.approx(gap)
    assert not any("tracking error" in note for note in plan.notes)
    stored = json.loads(json.dumps(plan.summary))
    assert alm.rerun(stored, study=tmp_path / "study.toml").objective == plan.objective
    page = plan.report(tmp_path / "report.html").read_text("utf-8")
    assert all(each in page for each in ("Weights against the index", "Norway", "0.05 years"))


def test_a_fund_of_cash_needs_no_portfolio_and_may_be_grouped_and_fitted(write):
    tables = 'index = { file = "index.csv", group = true }\nplan = { cash = 100 }\n'
    path = write(tables + '[[limit]]\ntype = "weight"\nactive = 0\n')
    path.write_text(path.read_text().replace(f"{{ {SPREADS} }}", '"fitted"'))
    wanted = {"AA 0-3y": 20, "A 3-5y": 30, "BBB 7y+": 50, "cash": 0}
    assert alm.run(path).first_stage == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (BOTH + ON_COUNTRY.replace("country", "contry"), r'limit\.1 \(weight\).*mean "Country"'),
        (BOTH.replace('"index.csv"', '"index.csv", holdings = true'), "takes one of `file`"),
        (BOTH.replace('file = "index.csv"', 'holdings = true, unrated = "A"'), "index.unrated"),
        (BOTH.split("index =", maxsplit=1)[0] + ON_COUNTRY, r"limit\.1 .*add \[index\]"),
        (BOTH.replace("index.csv", "absent.csv"), 'index: There is no file "absent.csv"'),
        (BOTH + '[[limit]]\ntype = "yield"\nactive = 15\n', '15bp is 0.0015, or "15bp"'),
    ],
)
def test_a_fault_is_named_with_its_table(write, more, words):
    with pytest.raises(alm.InputError, match=words):
        alm.check(write(more))
