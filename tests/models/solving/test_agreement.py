"""Every route gives the oracle's answer to random programmes, feasible or not."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.models.cases import ROUTES, random_case


@settings(max_examples=24)
@given(st.integers(0, 399))
@example(494)  # The simplex method ends this infeasible one with no verdict.
def test_all_routes_agree_with_each_other_and_the_oracle(seed):
    case = random_case(seed)
    first, *others = (case.attempt(route) for route in ROUTES)
    if first is None:
        assert not any(others)
        assert case.oracle(exact=True).optimum() is None
        return
    case.audit(first)
    for plan in others:
        if plan.status == first.status == "optimal":
            assert plan.objective == pytest.approx(first.objective, abs=1e-7 * case.unit(plan))
        else:
            case.audit(plan)
