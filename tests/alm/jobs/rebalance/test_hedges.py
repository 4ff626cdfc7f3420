"""Best hedges against a fine grid, with the measures written out again."""

import numpy as np
import pytest

import alm

GRID = np.linspace(-6, 4, 4001)


def by_grid(losses, place, measure, weights):
    own, p = losses.table[:, place], losses.probabilities
    lines = losses.table.sum(axis=1) + np.outer(np.asarray(weights) - 1, own)
    order = lines.argsort(axis=1)
    reached = (p[order].cumsum(axis=1) >= 0.95 - 1e-12).argmax(axis=1)
    var = np.take_along_axis(lines, order, axis=1)[np.arange(len(lines)), reached]
    centred = lines - (lines @ p)[:, None]
    return {
        "var": var,
        "cvar": var + (lines - var[:, None]).clip(0) @ p / 0.05,
        "std": np.sqrt(centred**2 @ p),
        "mad": np.abs(centred) @ p,
        "expected-loss": lines @ p,
        "objective": (lines - 20).clip(0) @ p,
    }[measure]


@pytest.mark.parametrize("measure", ["var", "cvar", "std", "mad", "expected-loss", "objective"])
def test_no_point_of_a_fine_grid_beats_a_best_hedge(table, measure):
    losses = table(7, count=4)
    result = alm.rebalance(losses, alm.MinRegret(threshold=20))
    for row in result.hedges(measure=measure, confidence=0.95, bounds=(-6, 4)).itertuples():
        place = losses.names.index(row.position)
        grid = by_grid(losses, place, measure, GRID)
        assert grid.min() - np.abs(np.diff(grid)).max() <= row.risk_hedged <= grid.min() + 1e-7
        found = by_grid(losses, place, measure, [1, row.best_hedge])
        assert (row.risk_today, row.risk_hedged) == pytest.approx(found)


def test_a_profile_is_exact_and_a_users_own_measure_has_its_closed_form(table):
    losses = table(8)
    result = alm.rebalance(losses, alm.MinDeviation())
    found = result.profile("p2", confidence=0.95)
    assert found["exact"].to_numpy() == pytest.approx(by_grid(losses, 2, "var", found["weight"]))
    row = result.hedges(1, measure=lambda values, chances: chances @ values**2).iloc[0]
    own, p = losses.table[:, losses.names.index(row["position"])], losses.probabilities
    best = 1 - (p * own) @ losses.table.sum(axis=1) / (p @ own**2)
    assert (row["best_hedge"], row["smoothed_hedge"]) == pytest.approx((best, best), abs=1e-5)


def test_hot_spots_shares_add_up(table):
    found = alm.rebalance(table(9), alm.MinDeviation()).hedges()
    assert found[["expected_loss_share", "cvar_share"]].sum().tolist() == pytest.approx([1, 1])
    assert found["cvar_share"].is_monotonic_decreasing
