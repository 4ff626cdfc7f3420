"""Swaps' terms and what valuing them assumed, in words for `alm check` and reports."""

from collections.abc import Iterator
from typing import Any

from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.instruments.swap_legs import Legs, Swaps
from scenario_trees.words import WARNING, listed

_MOST_LISTED = 12
_WIDEST_SPREAD = 0.01
"""Swap spreads have seldom been wider. A price for the wrong side of the swap implies more."""


def swap_facts(generator: ScenarioGenerator) -> list[tuple[str, str]]:
    words = [
        f"{swap.id}: {swap.describe()} (par rate {legs.par_rate:.3%})"
        for swap, legs in _swaps(generator)
    ]
    return [("Swaps", listed(words, _MOST_LISTED, "; "))] * bool(words)


def swap_notes(generator: ScenarioGenerator) -> list[str]:
    notes, swaps = [], list(_swaps(generator))
    if unpriced := [swap.id for swap, _ in swaps if swap.price is None and swap.rate is not None]:
        notes.append(
            "Swaps with no `price` are valued on the government curve, so their values differ from "
            f"a dealer's by the swap spread: {listed(unpriced)}."
        )
    spreads = {swap.id: swap.rate - legs.rate for swap, legs in swaps if swap.price is not None}
    if spreads:
        words = listed(f"{name} {spread * 1e4:+,.0f}bp" for name, spread in spreads.items())
        notes.append(f"Swaps' prices imply these swap spreads, which never change: {words}.")
    if wide := [name for name, spread in spreads.items() if abs(spread) > _WIDEST_SPREAD]:
        notes.append(
            f"{WARNING} the prices of these swaps are far from what their rates imply: "
            f"{listed(wide)}. A price is the value to the receiver, per 100 of notional."
        )
    return notes


def _swaps(generator: ScenarioGenerator) -> Iterator[tuple[Any, Legs]]:
    for _, each in generator.instruments:
        if isinstance(each, Swaps):
            yield from zip(each.terms, each.legs, strict=True)
