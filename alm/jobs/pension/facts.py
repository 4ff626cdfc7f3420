"""A scheme's model and rules in plain words, for `alm check` and the report."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from alm.jobs.pension import plausibility as doubts
from alm.wording import limit_words
from models.limits.cash_flow import NoBorrowing
from models.limits.conditions import Condition
from models.objectives.base import Objective
from scenario_trees.generation.assumptions import factor_facts
from scenario_trees.market.curves import Curve
from scenario_trees.market.market import RATE
from scenario_trees.pension.assumptions import CREDIT, INFLATION, extrapolation_words
from scenario_trees.pension.classes import AssetClass
from scenario_trees.pension.model import PensionModel
from scenario_trees.pension.outlooks import today
from scenario_trees.pension.simulated import SimulatedSource

Facts = list[tuple[str, str]]


def model_facts(model: PensionModel) -> dict[str, Facts]:
    scheme, sheet = model.scheme, model.world.sheet
    value = (
        f"{sheet.liability_value:,.0f} on {scheme.describe()}; {sheet.government_value:,.0f} on "
        "the government curve"
    )
    return {
        "The scheme": [
            ("Valuation date", str(model.market.as_of)),
            *((f"Benefits: {part.name}", part.describe()) for part in scheme.parts),
            ("Liability value", value),
            (
                "Assets",
                f"{scheme.assets:,.0f}, or {scheme.assets / sheet.liability_value:.1%} of it",
            ),
        ],
        "Asset classes": [(each.name, _class_words(model, each)) for each in model.classes],
        "The economy": [*_economy(model), *_scenarios(model)],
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
    sheet, market = model.world.sheet, model.market
    notes = [note for part in model.scheme.parts for note in part.notes]
    notes += doubts.repeated(model.scheme)
    notes += [note for curve in sheet.drivers.curves for note in curve.notes]
    notes += [
        *_extrapolated(model),
        *(sheet.credit.matrix.notes if sheet.scale and sheet.credit else ()),
    ]
    if paths := model.paths:
        notes += [*paths.notes, *doubts.of_paths(sheet, paths)]
        if unused := sorted(
            paths.returns.keys() - {"cash", *(each.name for each in model.classes)}
        ):
            notes.append(f"{paths.source}: no asset class is called {', '.join(unused)}.")
        if "expected_inflation" not in paths.levels and sheet.benefits.amounts[:, 1:].any():
            notes.append(
                f"Warning: {paths.source} has no expected_inflation column, so the inflation "
                "assumed in valuing benefits never changes. That understates the risk."
            )
    elif unset := [name for name in sheet.drivers.names[1:-1] if name not in market.processes]:
        notes.append(
            f"Warning: the spreads of {', '.join(unset)} take a paper's volatilities, which are "
            "large and never revert, and over years give negative spreads. Set market.processes."
        )
    return list(dict.fromkeys(notes))


def _class_words(model: PensionModel, each: AssetClass) -> str:
    """With outside paths, it is their returns that count, and not the class's own terms."""
    if model.paths is None or each.type == "matching":
        return each.describe()
    returns = model.paths.returns[each.name][:, : model.world.dates[-1]]
    words = f"returns from the file: mean {returns.mean():.2%} a year, volatility "
    words += f"{returns.std():.1%}" + f"; fee {each.fee or 0:.2%} a year" * bool(each.fee)
    return words + f"; stressed as {each.type} bonds of {each.maturity} years" * bool(each.maturity)


def _extrapolated(model: PensionModel) -> Iterator[str]:
    sheet, given = model.world.sheet, model.inflation.curve
    values = sheet.values(today(sheet.drivers), 0, sheet.opening)[0][0]
    curves = [("government", model.market.curves[RATE], model.extrapolation)]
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
    sheet, inflation = model.world.sheet, model.inflation
    curves = factor_facts(sheet.drivers, moving=model.paths is None)[:-1]
    moves = f"Volatility {inflation.volatility:.2%} a year, mean reversion {inflation.reversion:g}"
    rows = [*curves, ("Inflation", f"{inflation.extended().description}. {moves}")]
    if not isinstance(model.world, SimulatedSource):
        return rows
    if sheet.credit and (recovery := model.world.years.recovery):
        rows.append(("Transition matrix", sheet.credit.matrix.source))
        rows.append(("Credit correlation", f"{sheet.credit.correlation:g} between any two issuers"))
        rows.append(("Recovery", recovery.describe()))
    return [*rows, ("Correlations", _correlations(model))]


def _correlations(model: PensionModel) -> str:
    """Spreads are named together wherever they agree."""
    sheet = model.world.sheet
    spreads = sheet.drivers.names[1:-1]
    names = [RATE, *spreads, INFLATION, *sheet.growth, *[CREDIT] * bool(sheet.scale)]
    found: dict[tuple[str, str], dict[str, float]] = {}
    for (i, one), (j, other) in combinations(enumerate(names), 2):
        first, second = ("spreads" if name in spreads else name for name in (one, other))
        pair = found.setdefault((first, second), {})
        pair[f"{one} with {other}"] = float(sheet.drivers.correlation[i, j])
    words = []
    for group, pairs in found.items():
        if len(values := set(pairs.values())) == 1:
            pairs = {" with ".join(group): values.pop()}
        words += [f"{name} {value:.3g}" for name, value in pairs.items() if value]
    return "; ".join([*words, "others 0"])


def _scenarios(model: PensionModel) -> Facts:
    source = "the model's own, in yearly steps"
    if paths := model.paths:
        source = (
            f"{len(paths.inflation):,} paths from {paths.source}. A random half makes the tree and "
            "tunes the policy, and the rest are kept fresh"
        )
    return [
        ("Scenarios", f"{source}; seed {model.seed}"),
        ("Dates", ", ".join(f"{year}y" for year in model.world.dates[1:])),
        ("Branches", "up to " * bool(paths) + " then ".join(map(str, model.branching))),
    ]
