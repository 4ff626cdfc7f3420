"""Books and arguments at the edges: nothing is ignored, merged or overwritten without a word."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import alm
from tests.samples import RATINGS
from tests.wording import noted

CURVES = dict.fromkeys(RATINGS, 0.05)
END = alm.Credit(default_timing="end")


def changed(fund, **columns):
    bonds = [
        replace(bond, **{name: each[n] for name, each in columns.items()})
        for n, bond in enumerate(fund.bonds)
    ]
    return replace(fund, bonds=tuple(bonds))


def test_a_default_too_rare_to_be_drawn_is_warned_of(book, market):
    def run(rating, **options):
        options |= {"mode": "default-only", "confidence": 0.999}
        return alm.credit_var(book(rating), market, END, **options)

    missed = run("AA", scenarios=200)
    assert missed.expected_shortfall[0.999] == 0
    assert run("AA", method="exact").expected_shortfall[0.999] > 10
    assert noted(missed, "Warning: the worst 0.1% depends on defaults so rare")
    assert not noted(run("AA", scenarios=100_000), "so rare")
    assert not noted(run("AAA", scenarios=200), "Warning")


def test_the_chance_of_default_compounds_over_the_steps(book, market):
    risk = alm.credit_var(book("B", "A"), market, horizon="3y", steps=3, scenarios=100)
    chances = END.matrix.over(3)[[5, 2], -1]
    assert risk._scenarios.exposures.default_chances == pytest.approx(chances)


@pytest.mark.parametrize(("timing", "safe"), [("end", True), ("middle", False), ("uniform", False)])
def test_a_bond_that_matures_before_any_default_can_come_is_warned_of(book, market, timing, safe):
    fund = changed(book("CCC"), maturity=[date(2025, 12, 15)])
    risk = alm.credit_var(fund, market, alm.Credit(default_timing=timing), scenarios=500)
    assert (risk.std < 1e-9) == noted(risk, "Warning: 1 bond can never default") == safe


def test_a_bond_that_matures_on_the_horizon_can_default_there(book, market):
    risk = alm.credit_var(book("CCC"), market, END, horizon="3y", scenarios=500)
    assert risk.std > 10
    assert not noted(risk, "never default")


def test_every_row_has_a_name_of_its_own(book, market):
    names = ["cash", "probability", "Bank", "Bank"]
    fund = changed(book("BB", "B", "A", "GOV", cash=5), issuer=names)
    credit = alm.Credit(correlation=alm.CorrelationMatrix(np.eye(3), names[:3]))
    risk = alm.credit_var(fund, market, credit, scenarios=100)
    rows = ["cash (BB)", "probability (B)", "Bank", "Bank (GOV)", "cash"]
    assert list(risk.losses()) == ["probability", *rows]
    assert sorted(risk.contributions()["issuer"]) == sorted(rows)


def test_an_issuer_takes_the_sector_of_its_largest_holding_that_names_one(book, market):
    fund = changed(book("A", "A", "A", issuer="Firm"), sector=["banks", "energy", ""])
    risk = alm.credit_var(fund, market, scenarios=100)
    assert list(risk.contributions("sector")["sector"]) == ["energy"]
    assert noted(risk, "1 issuer name several sectors")


def test_a_value_given_for_a_government_bond_is_used(book, market):
    def run(**government):
        values = {"b0": dict.fromkeys(RATINGS, 100), **government}
        return alm.credit_var(book("BB", "GOV"), market, END, values=values, method="exact")

    assert run(b1={"GOV": 150}).no_migration_value == pytest.approx(100 + 137 * 1.5)
    assert not noted(run(b1={"GOV": 150}), "government bond")
    assert noted(run(), "1 government bond. Each is valued at the horizon on the forward")
    with pytest.raises(alm.InputError, match='a government bond takes one, under "GOV"'):
        run(b1={"AAA": 150})


def test_government_bonds_alone_take_horizon_curves(market):
    fund = alm.Portfolio((alm.Bond("zero", "GOV", 0, date(2028, 1, 15)),), {"zero": 100})
    risk = alm.credit_var(fund, market, horizon_curves=CURVES | {"GOV": 0.02}, scenarios=100)
    assert (risk.mean, risk.no_migration_value) == pytest.approx([100 / 1.02**2] * 2)
    valued = alm.credit_var(fund, market, values={"zero": {"GOV": 97}}, scenarios=100)
    assert (valued.mean, valued.contributions()["expected_loss"].item()) == pytest.approx((97, 0))


def test_the_assumptions_list_no_spread_that_was_not_given_or_used(book):
    market = alm.Market("2025-01-15", 0.03)
    risk = alm.credit_var(book("BB"), market, horizon_curves=CURVES, scenarios=100)
    assert "Government curve" in risk.summary["assumptions"]
    assert not [name for name in risk.summary["assumptions"] if "spread" in name]


def test_recovery_that_has_no_factor_to_follow_is_noted(book, market):
    credit = alm.Credit(correlation=0, recovery=alm.Recovery(0.4, 0.2), recovery_correlation=0.5)
    assert noted(
        alm.credit_var(book("B"), market, credit, scenarios=100), "no loading on any factor"
    )


def test_a_coarse_enumeration_is_warned_of(book, market):
    credit = replace(END, correlation=1, copula="t", degrees_of_freedom=4)
    risk = alm.credit_var(book("BB", "B"), market, credit, method="exact")
    assert noted(risk, "Warning: the correlation is integrated numerically")


def test_numpy_numbers_serve_as_pythons_do(book, market):
    def run(**options):
        return alm.credit_var(book("BB", "B"), market, **options)

    plain = run(steps=5, scenarios=2000, confidence=0.99, importance_sampling=True)
    typed = {"steps": np.int8(5), "scenarios": np.int16(2000), "importance_sampling": np.True_}
    for level in (np.float32(0.99), np.array(0.99), np.array([0.99], dtype=np.float32)):
        assert run(confidence=level, **typed).credit_var == plain.credit_var


def test_the_report_labels_what_it_shows(book, market, tmp_path):
    hedged = replace(
        changed(book("BB", "BB"), maturity=[date(2030, 1, 15)] * 2),
        holdings={"b0": 0.1 + 0.2, "b1": -0.3},
    )
    risk = alm.credit_var(hedged, market, mode="DT+S", confidence=0.9999999, scenarios=500)
    page = risk.report(tmp_path / "report.html").read_text("utf-8")
    assert "99.99999% credit VaR" in page
    assert "it counts the average effect of market moves" in page
    assert ",000,000" not in page[page.index('<section id="risk"') : page.index('id="distrib')]
    assert "000,000" not in page[page.index('<section id="issuers"') : page.index('id="groups"')]


@pytest.mark.parametrize(
    ("name", "words"),
    [("han-two-bonds.csv", "is not a loss table"), ("no/l.csv", "there is no folder")],
)
def test_a_loss_table_replaces_nothing_but_a_loss_table(tmp_path, name, words):
    study = alm.copy_example("credit-var", tmp_path)
    before = (tmp_path / "han-two-bonds.csv").read_bytes()
    changes = {"simulation.scenarios": 200, "variant": []}
    for step in (alm.check, alm.run):
        with pytest.raises(alm.InputError, match=f"simulation.write_losses: .*{words}"):
            step(study, overrides=changes | {"simulation.write_losses": name})
    risk = alm.run(study, overrides=changes | {"simulation.write_losses": "l.csv"})
    risk.write_losses(tmp_path / "l.csv")
    with pytest.raises(alm.InputError, match=words):
        risk.write_losses(tmp_path / name)
    assert (tmp_path / "han-two-bonds.csv").read_bytes() == before


def test_check_refuses_what_cannot_be_enumerated(examples):
    with pytest.raises(alm.InputError, match="does not take the mode DT"):
        alm.check(examples / "risk-structure/study.toml", overrides={"simulation.method": "exact"})
