"""A call made from Python, as plain data from which it can be made again.

Objects are written as their class and fields. What cannot be, or is too large, is written as a
digest: `alm.rerun` then asks for it, and knows it again.
"""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields, is_dataclass
from datetime import date
from importlib import import_module
from typing import Any

import numpy as np

import alm
from models.rebalancing.losses import Losses
from scenario_trees.errors import InputError
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.bonds import Bond

LEFT_OUT = "left_out"
_OURS = ("scenario_trees.", "models.")
_MOVED = {"scenario_trees.tree.shape.Shape": "scenario_trees.generation.shape.Shape"}
"""Where the private classes that stored summaries name have gone."""
_MOST_NUMBERS = 20_000
"""In one array. A larger one would make the summary too long to read or to open."""


@dataclass(frozen=True, eq=False)
class Call:
    """Of the function `alm.<function>`. Make it with `of`."""

    function: str
    arguments: Mapping[str, Any]

    @classmethod
    def of(cls, function: str, **arguments: Any) -> "Call":
        """Takes down the arguments now, as the caller may go on to change a table or an array."""
        return cls(function, {name: _noted(each) for name, each in arguments.items()})

    def but(self, **arguments: Any) -> "Call":
        return Call(self.function, {**self.arguments, **Call.of("", **arguments).arguments})

    def plain(self) -> dict[str, Any]:
        return {"function": self.function, "arguments": _finished(dict(self.arguments))}


def described(value: Any) -> Any:
    return _finished(_noted(value))


def restored(value: Any) -> Any:
    """The object that was `described`. Only this package's own records are ever made."""
    match value:
        case list():
            return tuple(map(restored, value))
        case {"table": dict(table)}:
            return {key: restored(each) for key, each in table.items()}
        case {"pairs": pairs}:
            return dict(restored(pairs))
        case {"date": day}:
            return date.fromisoformat(day)
        case {"number": text}:
            return float(text)
        case {"array": numbers}:
            return np.array(restored(numbers))
        case {"class": name, "fields": given}:
            return _class(name)(**{key: restored(each) for key, each in given.items()})
        case {"grown_from": recipe}:
            from scenario_trees.generation.tree_spec import grow_tree

            return grow_tree(**restored(recipe))
        case dict():
            raise InputError(f"{sorted(value)} is not something that alm wrote.")
    return value


def _class(name: str) -> Any:
    name = _MOVED.get(name, name)
    module, _, own = name.rpartition(".")
    try:
        ours = module == "alm" or module.startswith(_OURS)
        found = getattr(import_module(module), own, None) if ours else None
    except ImportError:
        found = None
    if not (isinstance(found, type) and _is_record(found) and _name(found) == name):
        raise InputError(f'"{name}" is not one of alm\'s classes.')
    return found


def _is_record(kind: type) -> bool:
    return is_dataclass(kind) and kind.__module__.startswith(_OURS)


def _name(kind: type) -> str:
    """A public class goes by its public name, so that stored summaries outlive a move."""
    public = getattr(alm, kind.__name__, None) is kind
    return f"{'alm' if public else kind.__module__}.{kind.__name__}"


def _noted(value: Any) -> Any:
    """Bonds, losses, trees and calls do not change, so they wait until a summary is wanted."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"number": str(value)}
    if value is None or isinstance(value, str | int | float | Bond | Losses | Tree | Call):
        return value
    if isinstance(value, date):
        return {"date": f"{value:%Y-%m-%d}"}
    if isinstance(value, list | tuple | range):
        return list(map(_noted, value))
    if hasattr(value, "items") and not hasattr(value, "columns"):
        if all(isinstance(key, str) for key, _ in value.items()):
            return {"table": {key: _noted(each) for key, each in value.items()}}
        return {"pairs": list(map(_noted, value.items()))}
    if isinstance(value, np.ndarray):
        if value.size > _MOST_NUMBERS:
            return {LEFT_OUT: f"an array of shape {value.shape}", "sha256": _digest([value])}
        return {"array": _noted(value.tolist())}
    if _is_record(type(value)):
        return _record(value)
    if isinstance(call := getattr(value, "_call", None), Call):
        return call
    return {LEFT_OUT: getattr(value, "__name__", None) or type(value).__name__}


def _record(value: Any) -> dict[str, Any]:
    """Without the fields that have their plain defaults."""
    given = {}
    for each in (field for field in fields(value) if field.init):
        own = getattr(value, each.name)
        if each.default is MISSING or type(own) is not type(each.default) or own != each.default:
            given[each.name] = _noted(own)
    return {"class": _name(type(value)), "fields": given}


def _finished(noted: Any) -> Any:
    match noted:
        case list():
            return list(map(_finished, noted))
        case dict():
            return {key: _finished(each) for key, each in noted.items()}
        case Bond() | Losses():
            return _finished(_record(noted))
        case Tree():
            return _tree(noted)
        case Call():
            return noted.plain()
    return noted


def _tree(tree: Tree) -> dict[str, Any]:
    """The digest shows whether a tree grown from the recipe is this one, which may be changed."""
    arrays = [each for stage in tree.stages for name, each in stage.arrays() if name != "names"]
    times = np.array([stage.time for stage in tree.stages])
    found = {"sha256": _digest([np.array(tree.asset_names), times, *arrays])}
    if (recipe := tree.recipe) is None:
        return {LEFT_OUT: "a tree that was not grown here", **found}
    economy = recipe.economy
    terms = {"bonds": economy.universe.bonds, "market": economy.market, "credit": economy.credit}
    terms |= {"shape": recipe.shape, "seed": recipe.seed[0], "notes": recipe.notes}
    return {"grown_from": described(terms), **found}


def _digest(arrays: list[np.ndarray]) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        if array.dtype.kind in "OU":
            digest.update(json.dumps(array.tolist(), default=str).encode())
        else:
            digest.update(np.ascontiguousarray(array, dtype="<f8").data)
    return digest.hexdigest()
