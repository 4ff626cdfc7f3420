"""A bond's own spread under the fat-tailed model: how it moves, and what it pays for."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import alm
from scenario_trees.dynamics.economy import market_model
from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.instruments.universe import Universe
from scenario_trees.sampling.plain import UnbiasedSampler
from tests.wording import noted

SPREADS = {"AAA": 0.0078, "AA": 0.0087, "A": 0.0108, "BBB": 0.0184, "BB": 0.04, "B": 0.0567}
SPREADS |= {"CCC": 0.1152}
CREDIT = alm.Credit(recovery=0.51)
NO_OWN_MOVES = {"sector_volatility": 0, "issuer_volatility": 0, "bond_volatility": 0}


def market(**terms):
    return alm.Market(
        "2021-06-30", {"1y": 0.01, "10y": 0.03}, SPREADS, model=alm.FatTailed(**terms)
    )


def bond(name="b", rating="B", price=None, maturity="2026-06-30", coupon=0.07, **terms):
    return alm.Bond(name, rating, coupon, maturity, price=price, **terms)


def exact(*bonds, held=None, credit=CREDIT, horizon="1y", **terms):
    """Every outcome of ratings, in a market that does not move."""
    fund = alm.Portfolio(bonds, held or {each.id: 100.0 for each in bonds})
    return alm.credit_var(fund, market(**terms), credit, method="exact", horizon=horizon)


def earned(risk):
    return risk.mean / risk.initial_value - 1


def chance(risk):
    return risk.contributions("issuer")["default_probability"].iloc[0]


def stage(bonds, children=2**14, years=1.0, credit=CREDIT, **terms):
    """Exact draws, with the generator and the market at each."""
    universe = Universe(bonds, credit)
    model = market_model(market(**terms), universe.scale, {})
    generator = ScenarioGenerator(universe, model, [0, years])
    sampler = UnbiasedSampler(generator.draws_of(1, True), None, (1,), children)
    start = generator.start()
    found = generator.step(1, start.take(np.zeros(children, int)), sampler(start.ratings))
    return generator, found


def test_a_cheaper_bond_defaults_more_often_and_expects_no_more():
    peer, *priced = (exact(bond(price=each)) for each in (None, 90, 70, 45))
    assert [*map(earned, priced)] == pytest.approx([earned(peer)] * 3, abs=5e-4)
    chances = [*map(chance, (peer, *priced))]
    assert chances[0] == pytest.approx(CREDIT.matrix.probabilities[5, -1])
    assert (np.diff(chances) > 0.02).all()
    assert noted(priced[-1], "recovery was cut")


@pytest.mark.parametrize("pooled", [False, True])
def test_that_holds_in_a_tree_whose_market_moves(pooled):
    bonds = [bond(str(each), price=each, pooled=pooled) for each in (None, 70, 45)]
    tree = alm.build_tree(bonds, market(), CREDIT, dates=["1y"], branches=[400], seed=1)
    root, leaves = tree.stages
    returns = leaves.probability @ (leaves.price + leaves.income) / root.price[0]
    assert root.price[0, 1:] == pytest.approx([0.7, 0.45])
    assert np.ptp(returns) < 0.01


@pytest.mark.parametrize("terms", [{}, {"capped": False}, {"of": "value"}])
def test_a_bonds_chance_of_default_does_not_depend_on_the_bond_listed_before_it(terms):
    credit, cheap = alm.Credit(recovery=alm.Recovery(0.4, **terms)), bond(price=80)
    other, held = bond("a", "AAA", maturity="2021-07-31"), {"a": 1e-9, "b": 100.0}
    together = exact(other, cheap, held=held, credit=credit)
    chances = together.contributions("issuer")["default_probability"]
    assert chances.max() == pytest.approx(chance(exact(cheap, credit=credit)))
    assert earned(together) == pytest.approx(earned(exact(bond(), credit=credit)), abs=5e-4)


def test_the_extra_chance_of_default_is_the_credit_triangle_worked_by_hand():
    """A one-year zero pays par or, at its end, the recovery. So price x growth is its mean."""
    credit = alm.Credit(recovery=0.4, default_timing="end")
    zero = bond(rating="BBB", coupon=0, maturity="2022-06-30")
    peer = exact(zero, credit=credit)
    cheap = exact(replace(zero, price=peer.initial_value * 0.98), credit=credit)
    usual = credit.matrix.probabilities[3, -1]
    assert 1 - 0.6 * chance(cheap) == pytest.approx(0.98 * (1 - 0.6 * usual), rel=1e-9)
    assert cheap.distribution["value"].max() == pytest.approx(100)


@pytest.mark.parametrize("share", [0.25, 1.0])
def test_a_manager_can_credit_a_share_of_the_own_spread(share):
    cheap, peer = bond(price=90), exact(bond())
    gaussian = alm.credit_var(
        alm.Portfolio((cheap,), {"b": 100}),
        replace(market(), model="gaussian"),
        CREDIT,
        method="exact",
    )
    gain = earned(exact(cheap, own_spread_share=share)) - earned(peer)
    assert gain == pytest.approx(share * (earned(gaussian) - earned(peer)), abs=1e-4)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(
    st.sampled_from(["AAA", "BBB", "B", "CCC"]),
    st.lists(st.tuples(st.floats(3, 140), st.integers(2022, 2060)), min_size=1, max_size=3),
)
def test_no_bond_of_an_issuer_expects_more_than_its_peer(rating, terms):
    bonds = [
        bond(str(n), rating, price, f"{year}-03-31", 0.03, issuer="one")
        for n, (price, year) in enumerate(terms)
    ]
    for each in bonds:
        others = {other.id: 1e-9 for other in bonds}
        own = exact(*bonds, held=others | {each.id: 100.0})
        assert earned(own) <= earned(exact(replace(each, price=None))) + 2e-3
        assert 0 <= chance(own) < 1


def test_a_tight_bond_defaults_less_in_proportion_and_pays_no_more_than_it_promised():
    zero = bond(rating="BB", coupon=0, maturity="2022-03-31")
    peer = exact(zero)
    half = peer.initial_value * np.exp(0.02 * 274 / 365)
    tight = exact(replace(zero, price=half))
    assert chance(tight) == pytest.approx(chance(peer) / 2)
    assert tight.no_migration_value == pytest.approx(peer.no_migration_value)


def test_the_few_zeros_price_a_bond_as_all_its_payments_do():
    bonds = [bond(str(year), "A", None, f"{year}-06-30") for year in (2023, 2031, 2051)]
    generator, found = stage(bonds, 512, **NO_OWN_MOVES)
    pricer, state = generator.instruments[0][1].pricer, found.nodes.market
    plain = np.array([each(state) for each in pricer.at(1.0, [(e, True) for e in SPREADS])])
    alive = found.nodes.ratings < 7
    wanted = np.take_along_axis(plain, np.minimum(found.nodes.ratings, 6)[None], 0)[0]
    assert (found.nodes.ratings != 2).any()
    assert found.price[alive] == pytest.approx(wanted[alive], rel=3e-4)


def test_spreads_move_by_sector_issuer_and_bond_in_proportion_to_their_level():
    """For a six-year zero, the log of the spread has just these parts."""
    labels = [("x", "oil"), ("x", "oil"), ("y", "Oil"), ("z", "banks"), ("v", ""), ("w", "")]
    bonds = [
        bond(str(n), "AA", 80 - 5 * n, "2027-07-28", 0, issuer=issuer, sector=sector)
        for n, (issuer, sector) in enumerate(labels)
    ]
    bonds[1] = replace(bonds[1], price=80)
    sizes = {"sector_volatility": 0.2, "issuer_volatility": 0.3, "bond_volatility": 0.1}
    generator, found = stage(bonds, years=1 / 12, jump_frequency=0, **sizes)
    ahead = generator.instruments[0][1].pricer.maturity[:1] - 1 / 12
    kept = (found.nodes.ratings == 1).all(axis=1)
    spreads = (found.nodes.market.log_discount("rate", ahead) - np.log(found.price.clip(1e-9)))[
        kept
    ]
    sector = np.equal.outer(*[[0, 0, 0, 1, 2, 3]] * 2)
    issuer = np.equal.outer(*[[0, 0, 1, 2, 3, 4]] * 2)
    wanted = 0.4**2 + 0.2**2 * sector + 0.3**2 * issuer + 0.1**2 * np.eye(6)
    assert np.cov(np.log(spreads).T) * 12 == pytest.approx(wanted, abs=0.008)


def test_a_tight_bonds_spread_stays_positive_and_a_downgrade_is_never_a_gain():
    zero = bond(rating="BBB", coupon=0, maturity="2031-06-30", price=72)
    generator, found = stage([zero], 2048)
    instrument, state = generator.instruments[0][1], found.nodes.market
    safe = np.exp(state.log_discount("rate", instrument.pricer.maturity - 1))
    assert instrument.z_spreads["b"] < -SPREADS["AAA"]
    assert (instrument.by_rating(state) < safe).all()
    assert (found.price < safe).all()
    known = generator.model.known()
    unmoved = ScenarioGenerator(generator.universe, known, [0, 1]).instruments[0][1]
    prices = unmoved.by_rating(known.step(known.start(), 1.0, np.zeros((1, 0))))
    assert (np.diff(prices.ravel()) < 0).all()


@pytest.mark.parametrize("pooled", [False, True])
def test_each_class_earns_its_spread_less_its_losses_when_the_market_moves(pooled):
    bonds = [bond(rating, rating, pooled=pooled) for rating in SPREADS]
    # A recovery of par is capped at the value lost, which costs CCC 12bp more when spreads move.
    credit = alm.Credit(recovery=alm.Recovery(0.5, of="value"))
    _, found = stage(bonds, 2**15, credit=credit)
    values = (found.price + found.income) / found.cash_growth[:, None]
    wanted = (
        np.array([exact(replace(each, pooled=False), credit=credit).mean for each in bonds]) / 101
    )
    error = values.std(axis=0) / 2**7.5
    assert (np.abs(values.mean(axis=0) - wanted) < (1 if pooled else 3) * error).all()


def test_dropping_the_own_spread_is_refused():
    with pytest.raises(alm.InputError, match="Remove `spread_offset`"):
        exact(bond(price=70), credit=alm.Credit(spread_offset="drop"))


@pytest.mark.parametrize(
    ("price", "words"),
    [(105, "Warning: most issuers are priced so far above"), (119, "priced well inside")],
)
def test_rating_curves_far_from_the_prices_are_pointed_out(price, words):
    bonds = tuple(bond(str(n), "A", price + n / 10) for n in range(12))
    risk = alm.credit_var(
        alm.Portfolio(bonds, dict.fromkeys(map(str, range(12)), 1)), market(), scenarios=999
    )
    assert noted(risk, words)


@pytest.mark.parametrize(
    ("share", "words"),
    [(0, "a sign of"), (0.3, "30% expected return, and"), (1, "expected return.")],
)
def test_the_warning_on_a_wide_spread_says_what_the_model_makes_of_it(share, words):
    assert noted(exact(bond(price=70), own_spread_share=share), f"takes that as {words}")


def test_curves_given_for_the_horizon_are_said_to_switch_the_model_off():
    fund = alm.Portfolio((bond(price=70),), {"b": 100})
    risk = alm.credit_var(fund, market(), CREDIT, method="exact", horizon_curves=SPREADS)
    worst = risk.distribution.sort_values("value").iloc[0]
    assert worst["probability"] == pytest.approx(CREDIT.matrix.probabilities[5, -1])
    assert noted(risk, "the fat-tailed model plays no part")
    assert not noted(risk, "DT+S+I")


def test_a_step_of_many_years_is_warned_of():
    assert noted(exact(bond(), horizon="10y"), "Use steps = 10 ")
    assert not noted(exact(bond(), horizon="3y"), "is coarse")


def test_only_a_gaussian_run_is_told_what_its_model_misses():
    fund = alm.Portfolio((bond(),), {"b": 100})
    told = [
        sum("fat-tailed" in note and "misses" in note for note in risk.notes)
        for model in ("gaussian", "fat-tailed")
        for risk in [alm.credit_var(fund, replace(market(), model=model), method="exact")]
    ]
    assert told == [1, 0]
    curves, plain = dict.fromkeys(SPREADS, 0.05), replace(market(), model="gaussian")
    given = alm.credit_var(fund, plain, horizon_curves=curves, method="exact")
    assert sum('model = "fat-tailed"' in note for note in given.notes) == 1


def test_check_shows_each_bonds_chance_of_default_and_says_nothing_of_its_stand_in_tree(tmp_path):
    lines = (
        "id,rating,coupon,maturity,par,price\nb,B,7%,2026-06-30,100,70\ng,GOV,1%,2026-06-30,100,99"
    )
    (tmp_path / "bonds.csv").write_text(lines)
    (tmp_path / "study.toml").write_text(
        'kind = "plan"\nas_of = 2021-06-30\nportfolio.file = "bonds.csv"\ncredit.recovery = 0.51\n'
        'tree.dates = ["1y"]\nobjective.type = "max-wealth"\n[market]\nmodel = "fat-tailed"\n'
        "curve = { 1y = 0.01, 10y = 0.03 }\n[market.spreads]\n"
        + "".join(f"{rating} = {spread}\n" for rating, spread in SPREADS.items())
    )
    found = alm.check(tmp_path / "study.toml")
    assert [*found.assets["default_probability"]] == pytest.approx(
        [chance(exact(bond(price=70))), 0]
    )
    assert not any("left to chance" in note for note in found.notes)
