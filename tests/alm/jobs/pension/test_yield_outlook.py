"""What a study says of long yields at its horizon."""

import numpy as np
import pytest

import alm
from alm.jobs.pension.facts import model_notes
from alm.jobs.pension.yield_outlook import YieldOutlook
from scenario_trees.sampling.sobol import SobolNormals
from tests.scenario_trees.pension import schemes


def model(date, **terms):
    market = alm.Market(schemes.TODAY, schemes.CURVE, model=alm.FatTailed(**terms))
    scheme = alm.Scheme(schemes.linked(), assets=1000.0)
    return alm.PensionModel(scheme, [schemes.GILTS], market, alm.Inflation(0.02), dates=[date])


def test_the_stated_range_of_yields_is_that_of_the_scenarios():
    own = model("10y", term_premium=0.005)
    economy, outlook = own.source.sheet.model, YieldOutlook.of(own)
    normals = SobolNormals(4096, economy.dimensions(0.0, 10.0), np.random.default_rng(1))(1)[0]
    state = economy.step(economy.start().take(np.zeros(4096, int)), 10.0, normals)
    yields = state.log_discount("rate", [20]) / -20
    assert (yields.mean(), yields.std()) == pytest.approx((outlook.mean, outlook.deviation), 2e-3)
    assert not outlook.warnings()


def test_a_far_horizon_is_warned_of_and_the_premium_that_is_named_mends_it():
    far = model("25y")
    assert any("Convexity causes that" in note for note in model_notes(far))
    mended = YieldOutlook.of(model("25y", term_premium=YieldOutlook.of(far).neutral_premium))
    assert mended.mean == pytest.approx(mended.forward)
    assert "term premium causes" in YieldOutlook.of(model("25y", term_premium=0.04)).warnings()[0]
