"""How a rerun differs from its stored summary: what is refused, and what is said in a note."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from alm.calls import AS_GROWN, LEFT_OUT, comparable
from scenario_trees.errors import InputError
from scenario_trees.words import WARNING, listed

_HEADLINES = (
    *("objective", "expected_wealth", "expected_contributions", "funding_ratio"),
    *("mean", "std", "credit_var", "expected_shortfall", "tracking_error", "excess_return"),
    *("tail_ratio", "yield", "modified_duration", "effective_duration"),
)
_GROUPS = ("validation", "policies", "variants", "models", "families")
"""Keys of a summary under which there are more headline figures."""
_FUNDS = ("fund", "fund_before", "index")
"""Those under which the keys are figures again, and not names."""


def check_argument(name: str, stored: Any, new: Any, given: bool) -> list[str]:
    """Refuses an argument that is known not to be the original. Both are as `described`."""
    if comparable(_origin(stored)) == comparable(_origin(new)):
        notes = _tree_notes(stored, new) if _origin(stored) is not stored else []
        if notes is not None:
            return notes
    advice = "Give the original." if given else f"Give `{name}` itself."
    raise InputError(f"`{name}` is not the one that the result was made from. {advice}")


def _origin(noted: Any) -> Any:
    """What a tree was grown from, but for its notes. Anything else stands for itself."""
    match noted:
        case {"grown_from": {"table": terms}}:
            return {**terms, "notes": None}
    return noted


def _tree_notes(stored: Mapping[str, Any], new: Mapping[str, Any]) -> list[str] | None:
    """For two trees grown from the same terms. None if the user's changes to them differ."""
    if stored["sha256"] == new["sha256"]:
        return []
    changed = new["sha256"] != new[AS_GROWN]
    if stored.get(AS_GROWN, stored["sha256"]) == new[AS_GROWN]:
        return None
    if AS_GROWN not in stored:
        return [
            f"{WARNING} the tree is not the one in the stored result, and a summary of release "
            "0.1.0 cannot show why. Either this installation draws other numbers, or the tree was "
            "changed after it was grown. If you changed it, make the same change and give `tree`."
        ]
    if changed != (stored["sha256"] != stored[AS_GROWN]):
        return None
    other = "installation draws other numbers from the same seed, so the tree is not the stored one"
    if f'"{LEFT_OUT}":' in json.dumps(stored):
        return [f"{WARNING} either your own classes behind the tree differ, or this {other}."]
    if changed:
        return [f"{WARNING} this {other}, and your changes to it cannot be checked."]
    return [f"This {other}."]


def figure_notes(stored: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """A note of the headline figures that are not as stored, and of the versions that are not."""
    now = dict(_headlines(new))
    moved = [
        f"{name} was {was:,.8g} and is {now[name]:,.8g}"
        for name, was in _headlines(stored)
        if name in now and not math.isclose(was, now[name], rel_tol=1e-7, abs_tol=1e-12)
    ]
    if not moved:
        return []
    before, after = stored.get("versions"), new["versions"]
    before = before if isinstance(before, Mapping) else {}
    others = [f"{k} {v} is now {after[k]}" for k, v in before.items() if after.get(k, v) != v]
    cause = (
        f"The code or libraries differ: {', '.join(others)}."
        if others
        else "The versions are the same, so the processor, a time limit or an argument differs."
    )
    cause = cause if before else "The summary does not say which versions made it."
    return [
        f"{WARNING} this rerun's figures are not the stored ones: {listed(moved, 8, '; ')}. {cause}"
    ]


def _headlines(summary: Mapping[str, Any], *path: str) -> Iterator[tuple[str, float]]:
    """Each by its dotted key. Below `policies`, `variants` or a figure, the keys are names."""
    inside = path[-1] if path else ""
    for key, value in summary.items():
        if key in (*_HEADLINES, *_GROUPS, *_FUNDS) or inside in (*_HEADLINES, *_GROUPS[1:]):
            if isinstance(value, Mapping):
                yield from _headlines(value, *path, key)
            elif isinstance(value, float):
                yield ".".join((*path, key)), value
