"""Carrying a curve beyond its last tenor, for benefits that outlast it."""

from dataclasses import replace

import numpy as np

from scenario_trees.errors import check_choice, check_rate
from scenario_trees.market.curves import Curve

Extrapolation = str | float
"""Beyond a curve's last tenor: "last-forward", "last-zero", or an ultimate forward rate."""

CONVERGENCE = 20
"""The years over which forward rates move, in equal steps, to an ultimate one."""

LONGEST = 150
"""No benefit or asset class is more years away than this."""


def extended(curve: Curve, rule: Extrapolation) -> Curve:
    """`curve` with the pillars that make it follow `rule` after its last one."""
    last, log = curve.times[-1], curve.log_discounts[-1]
    if isinstance(rule, str):
        check_choice("extrapolation", rule, ("last-forward", "last-zero"))
        if rule == "last-forward":
            return curve
        steps, forwards = np.array([LONGEST]), np.array([-log / last])
    else:
        check_rate("extrapolation, an ultimate forward rate,", rule, -0.05, 0.25)
        steps = np.ones(CONVERGENCE)
        forwards = np.linspace(curve.forward_rate(last), np.log1p(rule), CONVERGENCE + 1)[1:]
    times = np.append(curve.times, last + np.cumsum(steps))
    logs = np.append(curve.log_discounts, log - np.cumsum(forwards * steps))
    return replace(curve, times=times, log_discounts=logs)


def extrapolation_words(rule: Extrapolation) -> str:
    if isinstance(rule, str):
        return f"its last {rule.removeprefix('last-')} rate is held"
    return f"forward rates move to {rule:.2%} over {CONVERGENCE} years"
