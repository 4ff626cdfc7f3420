"""A call made from Python, as plain data from which it can be made again.

Objects are written as their class and fields. What cannot be, or is too large, is written as a
digest: `alm.rerun` then asks for it, and recognises it. No stored name depends on a module.
"""

import hashlib
import json
import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, fields, is_dataclass
from datetime import date
from pkgutil import resolve_name
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from alm.damage import Damaged, check_arguments
from models.rebalancing.losses import Line, Losses
from scenario_trees.dynamics.paths import Paths
from scenario_trees.errors import InputError, about
from scenario_trees.generation.shape import Shape
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.instrument import Asset
from scenario_trees.market.quoting import CurveQuoting

LEFT_OUT = "left_out"
AS_GROWN = "sha256_as_grown"
_OURS = ("scenario_trees.", "models.")
_PRIVATE = {
    "CurveQuoting": CurveQuoting,
    "Asset": Asset,
    "Line": Line,
    "Losses": Losses,
    "Paths": Paths,
    "Shape": Shape,
}
"""The unexported records that a summary can hold, by stored name. A key must never change."""
_PROSE = ("notes", "facts", "quoting")
"""Fields that an earlier release may lack, or a later one word differently."""
_MOST_NUMBERS = 20_000
"""In one array. A larger one would make the summary too long to read or to open."""
_grown: WeakKeyDictionary[Any, str] = WeakKeyDictionary()
"""A cache of the digest of the tree that each `TreeSpec` grows."""


class NotStored(InputError):
    """An argument, or a part of one, was left out of the summary."""

    def __init__(self, what: str, argument: str = "it") -> None:
        super().__init__(f"The summary does not hold {what}. Give `{argument}` again.")
        self.what = what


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


def arguments_of(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those that bear on a job's figures. `given` is its `locals()`, before it adds any."""
    return {name: each for name, each in given.items() if name not in ("progress", "executor")}


def described(value: Any) -> Any:
    return _finished(_noted(value))


def restored(value: Any, run: Callable[[Any, str], Any] | None = None, place: str = "it") -> Any:
    """The object that was `described`. Only this package's own records are ever made.

    `run` makes the result of an inner call, such as the credit VaR under a rebalancing. `place`
    is where the value stands in its summary.
    """
    with Damaged.on_any_fault(place):
        return _restored(value, run, place)


def _restored(value: Any, run: Callable[[Any, str], Any] | None, place: str) -> Any:
    def inner(each: Any, key: object = None) -> Any:
        return restored(each, run, place if key is None else f"{place}.{key}")

    match value:
        case list():
            return tuple(inner(each, number) for number, each in enumerate(value, start=1))
        case {"table": dict(table)}:
            return {key: inner(each, key) for key, each in table.items()}
        case {"pairs": list(pairs)}:
            return dict(inner(pairs))
        case {"date": day}:
            return date.fromisoformat(day)
        case {"number": text}:
            return float(text)
        case {"array": numbers}:
            return np.array(inner(numbers))
        case {"class": str(name), "fields": dict(given)}:
            check_arguments(kind := _class(name), given, place)
            terms = {key: inner(each, key) for key, each in given.items()}
            with about(f"In the summary, {place}"):
                return kind(**terms)
        case {"grown_from": spec}:
            from scenario_trees.generation.growth import grow_tree

            check_arguments(grow_tree, terms := inner(spec), place)
            return as_grown(grow_tree(**terms))
        case {"function": _} if run:
            return run(value, place)
        case {"left_out": what}:
            raise NotStored(what)
        case {"class": _} | {"fields": _}:
            raise Damaged(place, "needs the name of its `class`, and a table of its `fields`")
        case dict():
            raise Damaged(place, f"is not something that alm wrote: its keys are {[*value]}")
    return value


def comparable(noted: Any) -> Any:
    """A description without what differs between releases for one and the same object."""
    match noted:
        case list():
            return list(map(comparable, noted))
        case {"table": dict(table)}:
            return {"table": {key: comparable(each) for key, each in table.items()}}
        case {"class": name, "fields": given}:
            kind = _class(name)
            makers = {each.name: each.default_factory for each in fields(kind)}
            usual = {key: described(make()) for key, make in makers.items() if make is not MISSING}
            # Whether a number that equals its default is stored depends on its type.
            numbers = {e.name: e.default for e in fields(kind) if isinstance(e.default, float)}
            own = usual | numbers | given
            return kind, {key: comparable(each) for key, each in own.items() if key not in _PROSE}
        case dict():
            return {key: comparable(each) for key, each in noted.items()}
    return noted


def _class(name: str) -> Any:
    """Release 0.1.0 wrote a private class's module before its name. That part is ignored."""
    module, _, own = name.rpartition(".")
    found = _public(own) if module == "alm" else _PRIVATE.get(own)
    if not (isinstance(found, type) and is_dataclass(found) and found.__module__.startswith(_OURS)):
        raise InputError(f'"{name}" is not one of alm\'s classes.')
    return found


def _public(name: str) -> Any:
    return getattr(resolve_name("alm"), name, None)


def _stored_name(kind: type) -> str | None:
    """None for a class that `_class` could not make again."""
    if not (is_dataclass(kind) and kind.__module__.startswith(_OURS)):
        return None
    if _public(kind.__name__) is kind:
        return f"alm.{kind.__name__}"
    return next((name for name, each in _PRIVATE.items() if each is kind), None)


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
    if isinstance(digest := getattr(value, "fingerprint", None), str):
        return {LEFT_OUT: f"the {type(value).__name__}", "sha256": digest}
    if _stored_name(type(value)):
        return _record(value)
    if isinstance(call := getattr(value, "call", None), Call):
        return call
    return {LEFT_OUT: getattr(value, "__name__", None) or type(value).__name__}


def _record(value: Any) -> dict[str, Any]:
    """Without the fields that have their plain defaults, or that are marked as not stored.

    A file's labels are left out. A job whose limits name some of them passes `labels_used`.
    """
    given = {}
    for each in (e for e in fields(value) if e.init and e.metadata.get("stored", True)):
        own = getattr(value, each.name)
        if each.metadata.get("stored") == "if named" and not (isinstance(own, dict) and own):
            continue
        if each.default is MISSING or type(own) is not type(each.default) or own != each.default:
            given[each.name] = _noted(own)
    return {"class": _stored_name(type(value)), "fields": given}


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
    """Its two digests differ only if it was changed after it was grown."""
    found = {"sha256": _tree_digest(tree)}
    if (recipe := tree.recipe) is None:
        return {LEFT_OUT: "a tree that was not grown here", **found}
    generator = recipe.generator
    terms = {
        "bonds": generator.universe.securities,
        "market": generator.market,
        "credit": generator.credit,
    }
    terms |= {"shape": recipe.shape, "seed": recipe.seed[0], "notes": recipe.notes}
    if recipe not in _grown:
        _grown[recipe] = _tree_digest(tree.regrown())
    return {"grown_from": described(terms), **found, AS_GROWN: _grown[recipe]}


def as_grown(tree: Tree) -> Tree:
    """Takes the digest of a tree that was just grown, which saves growing it again for that."""
    _grown[tree.recipe] = _tree_digest(tree)
    return tree


def _tree_digest(tree: Tree) -> str:
    arrays = [each for stage in tree.stages for name, each in stage.arrays() if name != "names"]
    times = np.array([stage.time for stage in tree.stages])
    return _digest([np.array(tree.asset_names), times, *arrays])


def _digest(arrays: list[np.ndarray]) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        if array.dtype.kind in "OU":
            digest.update(json.dumps(array.tolist(), default=str).encode())
        else:
            digest.update(np.ascontiguousarray(array, dtype="<f8").data)
    return digest.hexdigest()
