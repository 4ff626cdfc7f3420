"""Trees on disk: the tree file that people can read, and an archive that keeps everything."""

import csv
import json
import os
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from alm.atomic import replacing
from alm.reading.tables.formulas import quoted
from alm.reading.tables.limits import MAX_BYTES, MAX_CELLS
from scenario_trees.errors import InputError
from scenario_trees.generation.tree import Asset, Stage, Tree

FORMAT_VERSION = 1
MAX_NODES = 500_000
"""In a tree file. An archive is limited only by its size."""
MAX_ARCHIVE_BYTES = 16_000_000_000

_FORMAT = "alm-tree"
_DAMAGE = (
    *(OSError, EOFError, ValueError, LookupError, TypeError, AttributeError, RuntimeError),
    *(zipfile.BadZipFile, zlib.error),
)


def save_tree(tree: Tree, path: str | os.PathLike[str]) -> None:
    """Write a tree that `read_tree` opens. A failure leaves any earlier file whole.

    A path that ends in .csv gets the tree file, at full precision but without ratings, rates or
    notes. Any other gets a NumPy archive with everything but `Tree.recipe`.
    """
    path = Path(path)
    with replacing(path) as draft:
        (_write_table if path.suffix.lower() == ".csv" else _write_archive)(tree, draft)


def _write_table(tree: Tree, path: Path) -> None:
    too_large = "This tree is too large to be read back from CSV. Save it as .npz."
    nodes = sum(map(len, tree.stages))
    if nodes > MAX_NODES or nodes * (2 * len(tree.assets) + 7) > MAX_CELLS:
        raise InputError(too_large)
    with path.open("x", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(_rows(tree))
    if path.stat().st_size > MAX_BYTES:
        raise InputError(too_large)


def _rows(tree: Tree) -> Iterator[list[Any]]:
    per_asset = ["price", "income"] if any(s.income.any() for s in tree.stages) else ["price"]
    extras = [
        *(["liability"] if any(stage.liability is not None for stage in tree.stages) else []),
        *(["index"] if all(stage.index is not None for stage in tree.stages) else []),
    ]
    headers = [f"{field}:{name}" for field in per_asset for name in tree.asset_names]
    yield ["node", "parent", "probability", "time", "cash_growth", *headers, *extras]
    parents = [""]
    for number, stage in enumerate(tree.stages):
        names = [quoted(str(name)) for name in tree.node_names(number)]
        arrays, zeros = dict(stage.arrays()), np.zeros(len(stage))
        columns = [arrays.get(field, zeros) for field in ("cash_growth", *per_asset, *extras)]
        values = np.column_stack([stage.probability, zeros + stage.time, *columns])
        for name, parent, row in zip(names, stage.parent, values, strict=True):
            yield [name, parents[parent], *row.tolist()]
        parents = names


def _write_archive(tree: Tree, path: Path) -> None:
    arrays = {
        f"{number}.{name}": array.astype(str) if array.dtype == object else array
        for number, stage in enumerate(tree.stages)
        for name, array in stage.arrays()
    }
    header = {
        "format": _FORMAT,
        "format_version": FORMAT_VERSION,
        "assets": [asdict(asset) for asset in tree.assets],
        "times": [float(stage.time) for stage in tree.stages],
        "arrays": [[name for name, _ in stage.arrays()] for stage in tree.stages],
        "as_of": tree.as_of and tree.as_of.isoformat(),
        **{name: getattr(tree, name) for name in ("ratings", "factors", "notes", "assumptions")},
    }
    with path.open("xb") as file:
        np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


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
        if header["format"] == _FORMAT and _is_sound(tree):
            return tree
    except InputError:
        raise
    except _DAMAGE:
        pass
    raise InputError(f"{path.name} is damaged, or is not a tree written by save_tree.")


def _unpack(header: dict[str, Any], arrays: Any) -> Tree:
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
            and len(sums) == before
            and np.allclose(sums, 1)
        ):
            return False
        before = len(stage)
    return len(tree.stages[0]) == 1
