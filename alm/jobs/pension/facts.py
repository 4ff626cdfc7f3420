"""A scheme's model and rules in plain words, for `alm check` and the report."""

from collections.abc import Iterator, Sequence
from math import ceil
from typing import Any

from alm.jobs.pension import plausibility
from alm.jobs.pension.yield_outlook import YieldOutlook
from alm.record import Facts
from alm.wording import limit_words
from models.limits.cash_flow import NoBorrowing
from models.limits.conditions import Condition
from models.objectives.base import Objective
from scenario_trees.generation.assumptions import credit_facts, input_notes
from scenario_trees.generation.swap_facts import swap_facts
from scenario_trees.instruments.classes import AssetClass
from scenario_trees.instruments.instrument import Security
from scenario_trees.instruments.swap_terms import term_years
from scenario_trees.market.curves import Curve
from scenario_trees.market.extrapolation import extrapolation_words
from scenario_trees.market.inflation import INFLATION
from scenario_trees.market.market import RATE, moving_keys
from scenario_trees.market.ratings import find_rating
from scenario_trees.market.spreads import holds_yields
from scenario_trees.pension.model import PensionModel
from scenario_trees.words import listed


def model_facts(model: PensionModel) -> dict[str, Facts]:
    scheme, sheet = model.scheme, model.source.sheet
    value = f"{sheet.liability_value:,.0f} on {scheme.describe()}"
    funded = scheme.assets / sheet.liability_value
    swaps = f", with swaps worth {sheet.swap_value:,.0f}" * bool(sheet.swaps.any())
    return {
        "The scheme": [
            ("Valuation date", str(model.market.as_of)),
            *((f"Benefits: {part.name}", part.describe()) for part in scheme.parts),
            ("Liability value", f"{value}; {sheet.government_value:,.0f} on the government curve"),
            ("Assets", f"{scheme.assets:,.0f}, or {funded:.1%} of it{swaps}"),
            *swap_facts(model.source.generator),
        ],
        "Asset classes": [(each.id, _class_words(model, each)) for each in model.classes],
        "The economy": _economy(model),
    }


def rule_facts(objective: Objective, conditions: Sequence[Condition]) -> Facts:
    own = (each for each in conditions if each.type != NoBorrowing.type)
    return [
        ("Objective", objective.describe()),
        ("Limits", "; ".join(map(limit_words, own)) or "none"),
        ("Contributions", "set at each date, and paid at the end of each year until the next"),
        ("Benefits between dates", "paid when due from cash, income and contributions"),
    ]


def model_notes(model: PensionModel) -> list[str]:
    sheet, market = model.source.sheet, model.market
    notes = [note for part in model.scheme.parts for note in part.notes]
    notes += [*plausibility.repeated(model.scheme), *plausibility.of_margin(model.scheme)]
    curves = [*(market.curves[name] for name in sheet.model.names), model.inflation.extended()]
    notes += [note for curve in curves for note in curve.notes]
    notes += [*_extrapolated(model), *input_notes(model.source.generator)]
    if sheet.swaps.any():
        notes.append(
            "Warning: collateral is not modelled. The scheme keeps its swaps whatever they lose, "
            "is never forced to sell, and settles their payments at each date, with interest. "
            "Check by other means that it could meet calls for collateral. The swaps are not "
            "resized or renewed, so the hedge drifts as they and the benefits run off."
        )
        notes += _between_dates(model)
    if paths := model.paths:
        notes += [*paths.notes, *plausibility.of_paths(sheet, paths)]
        if idle := ", ".join(f"`{key}`" for key in moving_keys(market)):
            notes.append(f"{paths.source} moves the market, so no use is made of its {idle}.")
        if unused := sorted(paths.returns.keys() - {"cash", *(each.id for each in model.classes)}):
            notes.append(f"{paths.source}: no asset class is called {', '.join(unused)}.")
        if "expected_inflation" not in paths.levels and sheet.benefits.amounts[:, 1:].any():
            notes.append(
                f"Warning: {paths.source} has no expected_inflation column, so the inflation "
                "assumed in valuing benefits never changes. That understates the risk."
            )
    elif market.model == "gaussian" and (
        unset := [name for name in sheet.model.names[1:] if name not in market.processes]
    ):
        notes.append(
            f"Warning: the spreads of {', '.join(unset)} take a paper's volatilities, which are "
            "large and never revert, and over years give negative spreads. Set market.processes, "
            'or use market.model = "fat-tailed".'
        )
    if outlook := YieldOutlook.of(model):
        notes += outlook.warnings()
    return list(dict.fromkeys(notes))


def _between_dates(model: PensionModel) -> list[str]:
    """A zero-coupon swap pays all that it has gained or lost at once."""
    swaps: list[Any] = [each for each in model.classes if each.by_notional]
    as_of, dates = model.market.as_of, model.source.dates
    early = [
        each.id
        for each in swaps
        if not getattr(each, "frequency", 0)
        and (year := ceil(term_years(as_of, each.maturity))) < dates[-1]
        and year not in dates
    ]
    return [
        f"Warning: these swaps mature a year or more before the next date: {listed(early)}. What "
        "they then cost is borrowed at the cash rate until that date, and no limit counts it. Add "
        "a date at or just after each maturity."
    ] * bool(early)


def _class_words(model: PensionModel, each: Security) -> str:
    """With outside paths, it is their returns that count, and not the class's own terms."""
    if each.by_notional:
        return f"a swap, with a notional of {(model.scheme.notional or {})[each.id]:,.0f}"
    if model.paths is None or not isinstance(each, AssetClass) or each.type == "matching":
        return each.describe()
    returns = model.paths.returns[each.name][:, : model.source.dates[-1]]
    words = f"returns from the file: mean {returns.mean():.2%} a year, volatility "
    words += f"{returns.std():.1%}" + f"; fee {each.fee or 0:.2%} a year" * bool(each.fee)
    return words + f"; stressed as {each.type} bonds of {each.maturity} years" * bool(each.maturity)


def _extrapolated(model: PensionModel) -> Iterator[str]:
    sheet, given = model.source.sheet, model.inflation.curve
    values = sheet.values(sheet.now, sheet.benefits.opening)[0][0]
    curves = [("government", model.market.curves[RATE], model.extrapolation)]
    basis = find_rating(model.scheme.rating or "", tuple(model.market.spreads))
    if basis and holds_yields(own := model.market.spreads[basis]):
        curves = [(basis, own, model.extrapolation)]
    if sheet.benefits.amounts[:, 1:].any():
        curve = given if isinstance(given, Curve) else Curve.zero(given)
        curves.append((INFLATION, curve, model.inflation.extrapolation))
    for name, curve, rule in curves:
        share = values[sheet.benefits.times > curve.times[-1] + 1e-9].sum() / values.sum()
        if share and (len(curve.times) > 2 or not isinstance(rule, str)):
            yield (
                f"The {name} curve ends at {curve.times[-1]:g} years, and {share:.1%} of the "
                f"liability value lies beyond. There, {extrapolation_words(rule)} (extrapolation)."
            )


def _economy(model: PensionModel) -> Facts:
    generator, inflation = model.source.generator, model.source.sheet.inflation
    moves = f"Volatility {inflation.volatility:.2%} a year, mean reversion {inflation.reversion:g}"
    source = "the model's own, in yearly steps"
    if paths := model.paths:
        source = (
            f"{len(paths.inflation):,} paths from {paths.source}. A random half makes the tree and "
            "tunes the policy, and the rest test it out of sample"
        )
    return [
        *generator.model.facts(moving=paths is None),
        *([outlook.fact()] if (outlook := YieldOutlook.of(model)) else []),
        ("Inflation", f"{inflation.extended().description}. {moves}"),
        *credit_facts(generator, z_spreads=False),
        ("Scenarios", f"{source}; seed {model.seed}"),
        ("Dates", ", ".join(f"{year}y" for year in model.source.dates[1:])),
        ("Branches", "up to " * bool(paths) + " then ".join(map(str, model.branching))),
    ]
