"""The figures by which index-linked bonds and floaters are quoted, as means over those bonds."""

from collections.abc import Iterator

import numpy as np

from alm.jobs.analyse.fund import AnalysedFund
from alm.output.blocks import Text
from alm.output.formats import number, percent
from scenario_trees.analytics.figures import LIMITS


def particulars(fund: AnalysedFund) -> dict[str, dict[str, float]]:
    """Under "linked" and "floating", if the fund is long of any: their weight, and their means."""
    figures, own = fund.figures, fund.figures.particular
    low, high = (figures.government_yield + each for each in LIMITS)
    kinds = {
        "linked": {
            "real_yield": np.clip(own["real_yield"], LIMITS[0], high),
            "real_duration": own["real_duration"],
            "break_even": own["break_even"],
        },
        "floating": {
            "discount_margin": np.clip(own["discount_margin"], *LIMITS),
            "yield_at_present_rates": np.clip(own["yield_at_present_rates"], low, high),
        },
    }
    found = {}
    for kind, columns in kinds.items():
        chosen = np.isfinite(list(columns.values())).all(axis=0)
        if (worth := (values := fund.values[chosen]).sum()) > 0.05 * np.abs(values).sum():
            means = {name: float(values @ each[chosen] / worth) for name, each in columns.items()}
            found[kind] = {"weight": float(worth / fund.worth), **means}
    return found


def in_words(fund: AnalysedFund) -> Iterator[Text]:
    found = particulars(fund) if np.isfinite(fund.worth) else {}
    if own := found.get("linked"):
        yield Text(
            f"Index-linked, {percent(own['weight'], 1)} of the fund: real yield "
            f"{percent(own['real_yield'])}, real duration {number(own['real_duration'], 2)}, "
            f"break-even inflation {percent(own['break_even'])}."
        )
    if own := found.get("floating"):
        yield Text(
            f"Floating, {percent(own['weight'], 1)} of the fund: discount margin "
            f"{number(own['discount_margin'] * 1e4)}bp, yield at present rates "
            f"{percent(own['yield_at_present_rates'])}."
        )
