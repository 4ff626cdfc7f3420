"""Recovery rules. The beta's moments are CreditMetrics' for senior unsecured bonds."""

import numpy as np
import pytest

from scenario_trees.credit.recovery import Recovery
from scenario_trees.errors import InputError

QUANTILES = (np.arange(20_000) + 0.5) / 20_000


def test_beta_recovery_has_the_mean_and_deviation_asked_for():
    shares = Recovery(0.5113, 0.2545).drawn(QUANTILES, np.ones(1), np.ones(1))
    assert (shares.mean(), shares.std()) == pytest.approx((0.5113, 0.2545), abs=1e-6)


@pytest.mark.parametrize("std", [0, 0.2545])
@pytest.mark.parametrize("rule", [{}, {"capped": False}, {"of": "value"}], ids=str)
def test_expected_recovery_is_the_mean_of_drawn_recovery(std, rule):
    recovery, lost = Recovery(0.5113, std, **rule), np.array([0, 0.1234, 0.5, 0.9, 1.3])
    drawn = recovery.drawn(QUANTILES[:, None], lost, np.full(5, 1.02))
    mean = np.broadcast_to(drawn, (len(QUANTILES), 5)).mean(axis=0)
    assert recovery.expected(lost, np.full(5, 1.02)) == pytest.approx(mean, abs=1e-6)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"mean": 0.1, "std": 0.3}, "must be below 30.00%"),
        ({"mean": 1, "std": 0.01}, "must be below"),
        ({"mean": -0.1}, "from 0 to 1"),
        ({"mean": 0.4, "of": "face"}, "not known"),
        ({"mean": 0.4, "capped": "false"}, "true or false"),
    ],
)
def test_impossible_recoveries_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        Recovery(**given)
