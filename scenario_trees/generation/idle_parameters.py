"""The fat-tailed model's parameters that were changed, and that a run has no use for."""

from scenario_trees.dynamics.economy import EconomyModel
from scenario_trees.dynamics.fat_tailed import fat_tailed_in
from scenario_trees.dynamics.jumps import REVERSION_STARTS
from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.instruments.own_risk import OwnRisk
from scenario_trees.market.fat_tailed import OWN_MOVES, changed


def idle_parameter_notes(generator: ScenarioGenerator) -> list[str]:
    """They are not refused, since another variant of the same study may use them."""
    if (core := fat_tailed_in(generator.model)) is None:
        return []
    universe, times = generator.universe, generator.times
    growth = isinstance(generator.model, EconomyModel) and bool(universe.growth)
    priced = any(isinstance(e, OwnRisk) and e.z_spreads for _, e in generator.instruments)
    of_credit = "spread_slope_volatility", "cycle_persistence"
    reasons = (
        ("nothing has credit risk", not core.names[1:], of_credit),
        ("nothing jumps", not (core.names[1:] or growth), ("jump_size", "jump_frequency")),
        ("no bond is a single issuer's", not len(universe.singles), OWN_MOVES),
        ("no bond with credit risk has a market price", not priced, ("own_spread_share",)),
        ("there is no growth asset", not growth, ("growth_jump",)),
        ("spreads revert only after a year", times[-1] <= REVERSION_STARTS, ("spread_reversion",)),
        ("there is one step", len(times) == 2, ("spread_default_correlation",)),
        ("there is one step, of a year", times == (0, 1), ("cycle_persistence",)),
    )
    # A mode that takes the market as known sets its sizes to zero, and has its own warning.
    given = [key for key in changed(core.terms) if getattr(core.terms, key)]
    return [
        f"Warning: no use is made of `fat_tailed.{key}`, as {reason}."
        for key in given
        for reason in [reason for reason, holds, keys in reasons if holds and key in keys][:1]
    ]
