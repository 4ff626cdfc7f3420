"""How much of a plan's expected wealth rests on its trades after the valuation date."""

import numpy as np

from models.programme.ledger import Ledger

_MATERIAL = 0.0025
"""Of initial wealth."""


def later_gain(ledger: Ledger) -> float:
    """Expected wealth, less that of keeping the first holdings, as a share of initial wealth.

    Any cash that those would leave over or short earns the return on cash.
    """
    tree = ledger.setting.tree
    gain = np.zeros(len(tree.stages[1]))
    for number in range(1, len(ledger.trades)):
        now, then = tree.stages[number : number + 2]
        extra = ledger.units[number] - ledger.units[0]
        gain = gain - ledger.costs[number] - np.einsum("na,na->n", extra, now.price)
        gain, extra = gain[then.parent] * then.cash_growth, extra[then.parent]
        gain += np.einsum("na,na->n", extra, then.price) + np.einsum("na,na->n", extra, then.income)
    return float(tree.probabilities[-1] @ gain) if len(ledger.trades) > 1 else 0.0


def later_trade_notes(ledger: Ledger) -> list[str]:
    """The out-of-sample test cannot give this warning, since it shares the model."""
    spec = ledger.setting.tree.recipe
    if spec is None or spec.generator.cycle is None or (gain := later_gain(ledger)) < _MATERIAL:
        return []
    return [
        f"Warning: trades after the valuation date add {gain:.2%} of initial wealth to expected "
        "wealth. In this model, credit whose spread has widened expects a higher return, and later "
        "trades can pick it. Real markets may not pay that. Set `recourse` to false to see the "
        "plan without later trades."
    ]
