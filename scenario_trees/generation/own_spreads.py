"""What bonds' own spreads did in a run, in words for its notes."""

import numpy as np

from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.instruments.own_risk import OwnRisk
from scenario_trees.words import counted, listed

_ODD_SPREAD = 0.05
_ODD_MEAN = 2.0
"""Own spreads that multiply the mean chance of default by this much suggest wrong rating curves."""
_FEWEST_FOR_A_MEAN, _TIGHT, _LEAST_SHOWN = 10, 0.7, 5e-4


def own_spread_notes(generator: ScenarioGenerator) -> list[str]:
    found = {k: v for _, each in generator.instruments for k, v in each.z_spreads.items()}
    priced = {each.id: found[each.id] for each in generator.universe.securities if each.id in found}
    if not priced:
        return []
    low, high = min(priced.values()) * 1e4, max(priced.values()) * 1e4
    notes = [
        f"{len(priced)} bonds were given their own spread, from {low:+.0f}bp to {high:+.0f}bp "
        "over their rating's curve, so that each is worth its market price."
    ]
    risky = [each for _, each in generator.instruments if isinstance(each, OwnRisk)]
    charged = {name for each in risky for name in each.z_spreads}
    odd = [name for name, spread in priced.items() if abs(spread) > _ODD_SPREAD]
    sign, terms = "a sign of the issuer's chance of default", generator.market.fat_tailed
    if terms and terms.own_spread_share:
        part = f"{terms.own_spread_share:.0%} expected return, and the rest {sign}"
        sign = part if terms.own_spread_share < 1 else "expected return"
    for names, meaning in (
        ([name for name in odd if name not in charged], "return without risk"),
        ([name for name in odd if name in charged], sign),
    ):
        if names:
            notes.append(
                f"Warning: for {counted(len(names), 'bond')}, the yield is over {_ODD_SPREAD:.0%} "
                f"more or less than the rating's curve, and the model takes that as {meaning}. "
                f"Check the price and rating of: {listed(names, 10)}."
            )
    return (
        [*notes, *_default_notes(generator), *_charge_notes(generator, risky)] if charged else notes
    )


def _default_notes(generator: ScenarioGenerator) -> list[str]:
    universe, own = generator.universe, generator.default_chances()
    usual = generator.default_chances(own_spreads=False)
    if np.abs(own - usual).max() < 1e-6:
        return []
    names = {at: each.issuer for at, each in zip(universe.obligor, universe.assets, strict=True)}
    raised = [at for at in np.argsort(usual - own)[:3] if own[at] > usual[at] + 1e-6]
    most = "; ".join(f"{names[at]} {own[at]:.2%}, from {usual[at]:.2%}" for at in raised)
    notes = [
        f"With their own spreads, issuers have a chance of default by the horizon of "
        f"{own.mean():.2%} on average, against {usual.mean():.2%} by rating alone."
        + f" It rose most for {most}."
        * bool(most)
    ]
    if len(own) >= _FEWEST_FOR_A_MEAN and np.median(own - _ODD_MEAN * usual) > _LEAST_SHOWN:
        notes.append(
            "Warning: most issuers are priced so far above their rating's spread that their chance "
            'of default has more than doubled. Check `spreads`, or use spreads = "fitted".'
        )
    elif len(own) >= _FEWEST_FOR_A_MEAN and (own < _TIGHT * usual).mean() > 0.5:
        notes.append(
            "Most issuers are priced well inside their rating's spread. Up to that spread, a wider "
            'bond expects more than a tighter one. Use spreads = "fitted" to centre the curves.'
        )
    return notes


def _charge_notes(generator: ScenarioGenerator, risky: list[OwnRisk]) -> list[str]:
    horizon, notes = generator.times[-1], []
    names = np.array([bond.id for each in risky for bond in each.terms])
    claims = np.concatenate([each.claims for each in risky])
    if (cut := claims < 1 - _LEAST_SHOWN).any():
        worst = np.argsort(claims)[: cut.sum()]
        notes.append(
            f"For {counted(len(worst), 'bond')} priced near the stated recovery or below it, "
            "recovery was cut to this share of it, so that default is a loss: "
            f"{listed((f'{names[at]} {claims[at]:.0%}' for at in worst), 10)}."
        )
    lost = 1 - np.concatenate([e.faces.get(horizon, np.ones(len(e.terms))) for e in risky])
    if (charged := lost[lost > _LEAST_SHOWN]).size:
        notes.append(
            f"For {counted(len(charged), 'bond')}, the issuer's chance of default does not use up "
            "the bond's own spread, so the rest is charged as a running loss. By the horizon that "
            f"is {charged.mean():.2%} of value on average, and {charged.max():.2%} at most, for "
            f"{names[lost.argmax()]}."
        )
    return notes
