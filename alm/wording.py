"""A fund and its rules in plain words, for `alm check` and the report."""

from collections.abc import Mapping, Sequence
from itertools import compress

from alm.record import Facts
from models.limits.conditions import Condition, RiskCondition
from models.objectives.base import Objective
from models.programme.dealing import Dealing
from models.programme.fund import Setting
from scenario_trees.words import listed


def fund_facts(setting: Setting, objective: Objective, conditions: Sequence[Condition]) -> Facts:
    fund, tree = setting.fund, setting.tree
    shortfall = "not allowed: every liability is paid in full, from cash, in every scenario"
    if fund.allow_shortfall:
        shortfall = (
            f"allowed up to the liabilities due so far, at {fund.borrowing_spread * 100:g}% a year "
            "over the cash rate, and never to buy"
        )
    return [
        ("Initial wealth", f"{setting.initial_wealth:,.2f}, of which cash {fund.cash:,.2f}"),
        *_signed(setting),
        ("Liabilities", "; ".join(_liabilities(setting)) or "none"),
        ("Trading", ", ".join(["valuation date", *map(tree.label, setting.trading_stages[1:])])),
        ("Transaction costs", cost_words(setting)),
        *dealing_facts(setting.dealing),
        ("Overdraft", shortfall),
        ("Objective", f"{objective.describe()}, at {tree.label(tree.last)}"),
        ("Limits", "; ".join(map(limit_words, conditions)) or "none"),
    ]


def dealing_facts(dealing: Dealing) -> Facts:
    names = {"min_position": "least position", "min_trade": "least trade", "lot": "lots of"}
    parts = []
    for key in dealing.keys:
        par = getattr(dealing, key)[dealing.ruled]
        low, high = (f"{each:,.12g}" for each in (par.min(), par.max()))
        parts.append(f"{names[key]} {low if low == high else f'{low} to {high}'}")
    return [("Sizes, in par", f"{'; '.join(parts)}, at the valuation date")] * bool(parts)


def limit_words(condition: Condition) -> str:
    level = ""
    if isinstance(condition, RiskCondition) and condition.against:
        confidence = f"{condition.measure.confidence * 100:g}%"
        unsaid = f"{confidence}, " * (not condition.name.startswith(f"{confidence} "))
        level = f" ({unsaid}against {condition.against})"
    return f"{condition.name}{level} {level_words(condition)}"


def level_words(condition: Condition, level: str = "") -> str:
    """Such as "at most 1%". `level` stands in for the condition's own words."""
    side = "at most" if condition.side == "max" else "at least"
    return f"{side} {level or condition.words(condition.level)}"


def _signed(setting: Setting) -> Facts:
    held, signed, names = setting.fund.holdings, setting.signed, setting.tree.asset_names
    return [
        (label, listed((f"{n} {held.get(n, 0):,.2f}" for n in compress(names, chosen)), 12, "; "))
        for label, chosen in (("Notional held", signed.swaps), ("Par held short", signed.short))
        if chosen.any()
    ]


def _liabilities(setting: Setting) -> list[str]:
    words = []
    for stage, shares in enumerate(setting.liability):
        low, high = (
            f"{each * setting.initial_wealth:,.2f}" for each in (shares.min(), shares.max())
        )
        if shares.any():
            words.append(
                f"{low if low == high else f'{low} to {high}'} at {setting.tree.label(stage)}"
            )
    return words


def cost_words(setting: Setting) -> str:
    costs, charge = setting.fund.transaction_costs, setting.fund.fixed_charge
    given = costs if isinstance(costs, Mapping) else {"other": costs}
    parts = [f"{name} {cost * 1e4:g}bp" for name, cost in given.items()]
    if list(given) == ["other"]:
        parts = [parts[0].removeprefix("other ")] * bool(given["other"])
    return ", ".join(parts + [f"{charge:,.2f} a trade"] * bool(charge)) or "none"
