"""Opening the NumPy archive that `save_tree` writes."""

import json
import math
import zipfile
import zlib
from dataclasses import astuple
from datetime import date
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from scenario_trees.errors import InputError
from scenario_trees.generation.stage import Stage
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.instrument import Asset

FORMAT, FIRST_VERSION, FORMAT_VERSION = "alm-tree", 1, 2
"""Version 2 adds each stage's `alive`, and every field of an asset beyond `FIRST_LABELS`."""
FIRST_LABELS = "name", "issuer", "rating", "sector"
MAX_NODES = 500_000
"""In a tree file. An archive is limited only by its size."""
MAX_ARCHIVE_BYTES = 16_000_000_000

_DAMAGE = (
    *(OSError, EOFError, ValueError, LookupError, TypeError, AttributeError, RuntimeError),
    *(zipfile.BadZipFile, zlib.error),
)


def is_archive(path: Path) -> bool:
    """By name, or by the first entry of the zip file, which survives if the rest is cut off."""
    try:
        with path.open("rb") as file:
            start = file.read(40)
    except OSError:
        return False
    return path.suffix.lower() == ".npz" or (start[:2], start[30:]) == (b"PK", b"header.npy")


def load_archive(path: Path) -> Tree:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_ARCHIVE_BYTES:
                limit = f"{MAX_ARCHIVE_BYTES / 1e9:g} GB"
                raise InputError(f"{path.name} is larger than the limit of {limit}.")
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            if header["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path.name} has format version {header['format_version']}, and this version "
                    f"of alm reads up to {FORMAT_VERSION}. Upgrade credit-alm to open it."
                )
            tree = _unpack(header, arrays)
        if header["format"] == FORMAT and _is_sound(tree):
            return tree
    except InputError:
        raise
    except _DAMAGE:
        pass
    raise InputError(f"{path.name} is damaged, or is not a tree written by save_tree.")


def _unpack(header: dict[str, Any], arrays: Any) -> Tree:
    """A header that lists too few arrays would lose a stage, or the liabilities, unseen."""
    listed = {f"{n}.{name}" for n, names in enumerate(header["arrays"]) for name in names}
    lists = ("assets", "times", "ratings", "factors", "notes", "assumptions")
    if listed != set(arrays) - {"header"} or len(header["times"]) != len(header["arrays"]):
        raise LookupError
    if not all(isinstance(header[key], list) for key in lists):
        raise TypeError
    stages = tuple(
        Stage(time, **{name: arrays[f"{number}.{name}"] for name in header["arrays"][number]})
        for number, time in enumerate(header["times"])
    )
    return Tree(
        tuple(Asset(**asset) for asset in header["assets"]),
        stages,
        date.fromisoformat(header["as_of"]) if header["as_of"] else None,
        tuple(header["ratings"]),
        tuple(header["factors"]),
        tuple(header["notes"]),
        tuple((name, value) for name, value in header["assumptions"]),
    )


def _is_sound(tree: Tree) -> bool:
    """Checksums catch changed bytes. This catches arrays that do not belong together."""
    before = 1
    for stage in tree.stages:
        sums = np.bincount(stage.parent, stage.probability, minlength=before)
        if not (
            all(len(array) == len(stage) for _, array in stage.arrays())
            and stage.price.shape == stage.income.shape == (len(stage), len(tree.assets))
            and np.isfinite(stage.price).all()
            and _is_masked(tree, stage)
            and len(sums) == before
            and np.allclose(sums, 1)
        ):
            return False
        before = len(stage)
    return len(tree.stages[0]) == 1 and _is_described(tree)


def _is_masked(tree: Tree, stage: Stage) -> bool:
    """Whether it says what is alive just if the tree has assets held by notional."""
    if stage.alive is None:
        return not tree.by_notional.any()
    fits = stage.alive.dtype == bool and stage.alive.shape == stage.price.shape
    return fits and bool(tree.by_notional.any())


def _is_described(tree: Tree) -> bool:
    """Whether the header has values of the right kinds, and every rating that the arrays use."""
    texts = [*tree.ratings, *tree.factors, *tree.notes, *chain(*tree.assumptions)]
    times = [stage.time for stage in tree.stages]
    return (
        all(isinstance(each, str) for each in texts)
        and all(isinstance(e, str | int | float | None) for a in tree.assets for e in astuple(a))
        and all(type(each) in (int, float) and math.isfinite(each) for each in times)
        and times == sorted(times)
        and all(
            s.rating is None or s.rating.max(initial=0) <= len(tree.ratings) for s in tree.stages
        )
    )
