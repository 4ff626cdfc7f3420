"""Saving a tree: as a file that people can read, or as an archive that keeps everything."""

import csv
import json
import os
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from alm.output import seals
from alm.output.file_kinds import TREE
from alm.output.single_file import writing
from alm.paths import as_path
from alm.reading.tables.formulas import quoted
from alm.reading.tables.limits import MAX_BYTES, MAX_CELLS
from alm.reading.trees.archive import FIRST_LABELS, FIRST_VERSION, FORMAT, FORMAT_VERSION, MAX_NODES
from scenario_trees.errors import InputError
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.instrument import Asset


def save_tree(tree: Tree, path: str | os.PathLike[str], *, replace: bool = False) -> None:
    """Write a tree that `read_tree` opens. A failure leaves any earlier file whole.

    Parameters
    ----------
    tree : Tree
        The tree to save.
    path : path
        A name that ends in .csv gets a table of nodes, at full precision but without ratings, rates
        or notes. Any other gets a NumPy archive with all but the model that grew the tree.
    replace : bool, default False
        Whether to replace whatever file has that name. Otherwise only an empty file is
        replaced, or a tree that alm wrote.

    Raises
    ------
    InputError
        If the file cannot be written or another is in the way, or the tree is too large to be read
        back from CSV.

    Examples
    --------
    >>> bonds = [alm.Bond("gilt", "GOV", 0.04, "2030-06-30")]
    >>> tree = alm.build_tree(bonds, alm.Market("2026-06-30", 0.04), dates=["1y"], branches=[8])
    >>> alm.save_tree(tree, "tree.npz")
    >>> alm.read_tree("tree.npz").scenarios
    8
    """
    path = as_path(path)
    with writing(path, TREE, replace) as draft:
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
    seals.seal(path)


def _rows(tree: Tree) -> Iterator[list[Any]]:
    per_asset = ["price", "income"] if any(s.income.any() for s in tree.stages) else ["price"]
    swaps = [asset.name for asset in tree.assets if asset.by_notional]
    extras = [
        *(["liability"] if any(stage.liability is not None for stage in tree.stages) else []),
        *(["index"] if all(stage.index is not None for stage in tree.stages) else []),
    ]
    headers = [f"{field}:{name}" for field in per_asset for name in tree.asset_names]
    headers += [f"alive:{name}" for name in swaps]
    yield ["node", "parent", "probability", "time", "cash_growth", *headers, *extras]
    parents = [""]
    for number, stage in enumerate(tree.stages):
        names = [quoted(str(name)) for name in tree.node_names(number)]
        arrays, zeros = dict(stage.arrays()), np.zeros(len(stage))
        columns = [arrays[field] for field in ("cash_growth", *per_asset)]
        columns.append(tree.sizes(number)[:, tree.by_notional])
        columns += [arrays.get(field, zeros) for field in extras]
        values = np.column_stack([stage.probability, zeros + stage.time, *columns])
        for name, parent, row in zip(names, stage.parent, values, strict=True):
            chance, *rest = row.tolist()
            yield [
                name,
                parents[parent],
                chance if number else seals.number_for_seal(chance),
                *rest,
            ]
        parents = names


def _write_archive(tree: Tree, path: Path) -> None:
    arrays = {
        f"{number}.{name}": array.astype(str) if array.dtype == object else array
        for number, stage in enumerate(tree.stages)
        for name, array in stage.arrays()
    }
    assets, version = [asdict(asset) for asset in tree.assets], FORMAT_VERSION
    labels = [{key: each[key] for key in FIRST_LABELS} for each in assets]
    if [Asset(**each) for each in labels] == [*tree.assets]:
        # The first format holds such a tree, and earlier releases can then open it.
        assets, version = labels, FIRST_VERSION
    header = {
        "format": FORMAT,
        "format_version": version,
        "assets": assets,
        "times": [float(stage.time) for stage in tree.stages],
        "arrays": [[name for name, _ in stage.arrays()] for stage in tree.stages],
        "as_of": tree.as_of and tree.as_of.isoformat(),
        **{name: getattr(tree, name) for name in ("ratings", "factors", "notes", "assumptions")},
    }
    with path.open("xb") as file:
        np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
