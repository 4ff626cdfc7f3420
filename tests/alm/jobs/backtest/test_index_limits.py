"""Limits against the index in a backtest of classes."""

import pytest

import alm


def first_date(history, quick, *limits, **options):
    """The weights that a policy takes, the index's, and the classes' stand-in bonds."""
    policy = alm.Optimised(alm.MaxWealth(), limits, recourse=False)
    run = alm.backtest(history, {"p": policy}, **quick, end="2021-04-30", **options)
    held, known = (
        each[each["date"] == each["date"].min()].set_index("class")
        for each in (run.weights, run.estimates)
    )
    return run, held["weight"], known


def test_active_weights_are_against_the_estimated_index_and_say_so(history, quick):
    run, held, known = first_date(
        history, quick, alm.Weight(active=0.05), alm.Exclude(of="GOV", by="rating")
    )
    assert (held - known["index_weight"]).abs().max() == pytest.approx(0.05, abs=1e-6)
    assert any("estimated from past returns" in note for note in run.notes)


def test_a_duration_is_that_of_the_classes_on_the_date(history, quick):
    """The fat-tailed model's trees have longer bonds, which age into the classes."""
    _, held, known = first_date(history, quick, alm.Duration(min=2.0, max=2.0), model="fat-tailed")
    effective = known["duration"] * (1 + known["coupon"] / 2)  # The history's is modified.
    assert (held * effective).sum() == pytest.approx(2.0, rel=0.005)


def test_buys_only_never_sells(history, quick):
    _, held, known = first_date(history, quick, alm.BuysOnly())
    assert held[known.index].to_numpy() == pytest.approx(known["index_weight"].to_numpy())


@pytest.mark.parametrize(
    "limit",
    [
        *(each(active=0.01) for each in (alm.KeyRateDuration, alm.DTS, alm.Yield)),
        alm.Weight(by="maturity", max=0.5),
    ],
    ids=lambda each: each.type,
)
def test_what_a_class_does_not_show_is_refused(limit):
    with pytest.raises(alm.InputError, match="models each class as one bond"):
        alm.Optimised(alm.MaxWealth(), [limit])


def test_a_policy_describes_each_level_in_its_unit():
    limits = [alm.Duration(active=0.5, max=7), alm.Weight(active={"max": 0.02})]
    words = alm.Optimised(alm.MaxWealth(), limits).describe()
    assert "duration at most 7 years within 0.5 years of the index's" in words
    assert "weight at most 2% over the index's" in words
