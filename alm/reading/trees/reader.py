"""A scenario tree from a file with a row per node."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal

import numpy as np

from alm.paths import as_path
from alm.reading.tables.cells import cell_text, is_blank, key
from alm.reading.tables.formulas import unquoted
from alm.reading.tables.sources import PATHS, Source
from alm.reading.tables.table import InputTable, TableFormat
from alm.reading.trees.archive import MAX_NODES, is_archive, load_archive
from scenario_trees.arrays import Flags, Floats
from scenario_trees.errors import suggestion
from scenario_trees.generation.stage import Stage
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.instrument import Asset
from scenario_trees.words import counted, listed

_REQUIRED = ("node", "parent", "probability", "time", "cash_growth")
_OPTIONAL = ("liability", "index")
_PER_ASSET = re.compile(r"(price|income|alive)\s*:\s*(.+)", re.IGNORECASE)
_MOST_ROUNDING = 0.0101

_Column = dict[int, float]


def read_tree(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Tree:
    """Read a scenario tree from a table of nodes, or from anything that `save_tree` wrote.

    Parameters
    ----------
    source : path or DataFrame
        A table with a row for each node, in any order: `node`, `parent`, `probability` (given the
        parent), `time` (years), `cash_growth` (from the parent) and `price:NAME`. It may have
        `income:NAME`, `liability` and `index`. An asset with `alive:NAME`, which is 1 or 0, is held
        by notional, and its price may be zero or less. Or a NumPy archive from `save_tree`.
    columns : mapping of str to str, optional
        The file's own header for any of those columns.
    sheet : str, optional
        The sheet of a workbook. Needed only if several sheets hold such a table.
    decimal : {".", ","}, optional
        The decimal mark. By default the cells show it.

    Returns
    -------
    Tree
        It has no model behind it, so a plan on it cannot be tested out of sample.

    Raises
    ------
    InputError
        If the table is faulty, its rows do not form a tree, or the archive is damaged.

    Examples
    --------
    >>> import pandas as pd
    >>> nodes = {"node": ["root", "up", "down"], "parent": ["", "root", "root"]}
    >>> nodes |= {"probability": [1, 0.5, 0.5], "time": [0, 1, 1], "cash_growth": [1, 1.03, 1.03]}
    >>> alm.read_tree(pd.DataFrame(nodes | {"price:bond": [100, 110, 98]})).scenarios
    2
    """
    if isinstance(source, PATHS) and is_archive(path := as_path(source)):
        return load_archive(path)
    wanted = f"{', '.join(_REQUIRED)} and price:NAME"
    form = TableFormat(_score, wanted, MAX_NODES, (*_REQUIRED, *_OPTIONAL), _PER_ASSET.fullmatch)
    table = form.read(source, columns, sheet, decimal)
    found, assets = _columns(table)
    names, parents = _links(table, found["node"], found["parent"])
    levels = [] if table.faulty else _levels(table, names, parents)
    values = _values(table, found, parents)
    _check_alive(table, found, parents, values)
    if levels and "time" in found:
        _check_times(table, found["time"], levels, values["time"])
    if levels and "probability" in found:
        _rescale(table, names, parents, values["probability"])
    table.check()

    def array(field: str, rows: list[int]) -> Floats:
        column = values.get(field, {})
        return np.array([column.get(row, 0.0) for row in rows])

    def alive(rows: list[int]) -> Flags:
        fields = (f"alive:{n}" if f"alive:{n}" in found else f"price:{n}" for n in assets)
        return np.column_stack([array(field, rows) > 0 for field in fields])

    described = tuple(Asset(name, name, by_notional=f"alive:{name}" in found) for name in assets)
    stages: list[Stage] = []
    before: dict[int | None, int] = {None: 0}
    for rows in levels:
        stages.append(
            Stage(
                time=values["time"][rows[0]],
                parent=np.array([before[parents.get(row)] for row in rows]),
                probability=array("probability", rows),
                cash_growth=array("cash_growth", rows),
                price=np.column_stack([array(f"price:{name}", rows) for name in assets]),
                income=np.column_stack([array(f"income:{name}", rows) for name in assets]),
                liability=array("liability", rows) if "liability" in values else None,
                index=array("index", rows) if "index" in values else None,
                names=np.array([names[row] for row in rows], dtype=str),
                alive=alive(rows) if any(each.by_notional for each in described) else None,
            )
        )
        before = {row: place for place, row in enumerate(rows)}
    return Tree(described, tuple(stages), notes=tuple(table.notes))


def _score(cells: Sequence[str]) -> int:
    count = len(set(map(key, cells)).intersection(map(key, _REQUIRED)))
    return count if count > 1 else 0


def _columns(table: InputTable) -> tuple[dict[str, int], list[str]]:
    """Each field's position, and the assets' names."""
    plain = {key(field): field for field in (*_REQUIRED, *_OPTIONAL)}
    found: dict[str, int] = {}
    for at, header in enumerate(table.headers):
        match = _PER_ASSET.fullmatch(header)
        if at in table.displaced:
            table.note(f'the column "{table.written[at]}" was not used.')
        elif field := f"{match[1].lower()}:{match[2]}" if match else plain.get(key(header)):
            if found.setdefault(field, at) != at:
                table.problem("two columns have this name. Rename one.", None, at)
        elif key(header).startswith(("price", "income")):
            table.problem("write price:NAME or income:NAME, with the colon.", None, at)
        elif near := difflib.get_close_matches(key(header), plain, n=1, cutoff=0.7):
            table.problem(f'this is not a known column. Did you mean "{plain[near[0]]}"?', None, at)
        elif header:
            table.note(f'the column "{table.written[at]}" was not used.')
    table.check_mapped(found.values())
    assets = [field.removeprefix("price:") for field in found if field.startswith("price:")]
    for field, at in found.items():
        if (name := field.partition(":")[2]) and name not in assets:
            table.problem(f'"{name}" has no price column. {suggestion(name, assets)}', None, at)
    missing = [field for field in _REQUIRED if field not in found] + ["price:NAME"] * (not assets)
    if missing:
        example = f'columns = {{ "{missing[0]}" = "..." }}'
        table.problem(f"these columns are missing: {listed(missing)}. Add them, or set {example}.")
    if "node" in missing or "parent" in missing:
        table.check()
    return found, assets


def _links(table: InputTable, node: int, parent: int) -> tuple[dict[int, str], dict[int, int]]:
    """By row: the node's name, and the row of its parent. A root has none."""
    names = {row: unquoted(cell_text(cells[node])) for row, cells in table.rows.items()}
    for row in (row for row, name in names.items() if not name):
        table.problem("a node needs a name.", row, node)
    named = {row: name for row, name in names.items() if name}
    rows = table.distinct(named, node, '"{value}" is also the node in row {first}.')
    parents = {}
    for row, cells in table.rows.items():
        if (name := unquoted(cell_text(cells[parent]))) in rows:
            parents[row] = rows[name]
        elif not is_blank(name):
            table.problem(f'there is no node "{name}". Only the root has no parent.', row, parent)
    return names, parents


def _levels(table: InputTable, names: dict[int, str], parents: dict[int, int]) -> list[list[int]]:
    """The rows of each stage, with siblings together; none if the rows do not form a tree."""
    import networkx

    def shown(rows: Sequence[int]) -> str:
        return listed(f'"{names[row]}" (row {row})' for row in rows)

    graph = networkx.DiGraph()
    graph.add_nodes_from(names)
    graph.add_edges_from((parent, row) for row, parent in parents.items())
    roots = [row for row in names if row not in parents]
    if len(roots) != 1:
        which = f"{shown(roots)} have none" if roots else "all have one"
        table.problem(f"exactly one node, the root, must have an empty parent, but {which}.")
    levels = list(networkx.bfs_layers(graph, roots)) if roots else []
    unreached = graph.subgraph(set(names).difference(*levels))
    for cycle in networkx.simple_cycles(unreached):
        table.problem(f"parents go round in a cycle: {shown(sorted(cycle))}.")
    if len(roots) != 1 or unreached:
        return []
    if len(levels) < 2:
        table.problem("a tree needs at least one stage after its root.")
    for row in (row for rows in levels[:-1] for row in rows if not graph.out_degree(row)):
        table.problem(f'"{names[row]}" has no children, but is not at the last stage.', row)
    return levels


def _values(
    table: InputTable, found: dict[str, int], parents: dict[int, int]
) -> dict[str, _Column]:
    rules: dict[str, tuple[Callable[[float], bool], str]] = {
        "probability": (lambda value: 0 <= value <= 1, 'from 0 to 1, or written as "50%"'),
        "time": (lambda value: 0 <= value <= 200, "from 0 to 200 years"),
        "cash_growth": (lambda value: value > 0, "above zero: 1.03 for growth of 3%"),
        "index": (lambda value: value > 0, "above zero"),
        "price": (lambda value: value >= 0, "zero or more"),
        "alive": (lambda value: value in (0, 1), "1 or 0"),
    }
    values, blanks = {}, 0
    for field, at in found.items():
        kind, _, name = field.partition(":")
        if kind in ("node", "parent"):
            continue
        if kind == "probability":
            column = {row: number.fraction() for row, number in table.numbers(at).items()}
        else:
            column = table.amounts(at)
        for row in (row for row, cells in table.rows.items() if is_blank(cells[at])):
            if kind in ("probability", "cash_growth") and row not in parents:
                column[row] = 1.0
            elif kind in rules:
                table.problem("a value is needed here.", row, at)
            else:
                blanks += 1
        if kind in rules and not (kind == "price" and f"alive:{name}" in found):
            holds, wanted = rules[kind]
            for row in (row for row, value in column.items() if not holds(value)):
                table.problem(f"{column[row]:g} must be {wanted}.", row, at)
        values[field] = column
    if blanks:
        table.note(f"{counted(blanks, 'empty cell')} of income or liability counted as zero.")
    if shrunk := [row for row, value in values.get("cash_growth", {}).items() if 0 < value < 0.5]:
        table.warn(f"cash loses over half its value in rows {listed(shrunk)}; 3% growth is 1.03.")
    return values


def _check_alive(
    table: InputTable, found: dict[str, int], parents: dict[int, int], values: dict[str, _Column]
) -> None:
    """What has ended is worth nothing, and pays nothing later."""
    for field in (each for each in found if each.startswith("alive:")):
        name, alive, at = field.removeprefix("alive:"), values[field], found[field]
        price, income = (values.get(f"{each}:{name}", {}) for each in ("price", "income"))
        for row, runs in alive.items():
            if not runs and price.get(row):
                table.problem(f'"{name}" has ended here, so its price must be 0.', row, at)
            elif alive.get(parents.get(row, row)) == 0 and (runs or income.get(row)):
                table.problem(f'"{name}" ended earlier, so it cannot run or pay here.', row, at)


def _check_times(table: InputTable, column: int, levels: list[list[int]], times: _Column) -> None:
    before = None
    for stage, rows in enumerate(levels):
        if not (timed := [row for row in rows if row in times]):
            continue
        first, time = timed[0], times[timed[0]]
        for row in (row for row in timed if abs(times[row] - time) > 1e-9):
            cause = f"{times[row]:g} differs from {time:g} in row {first}, of the same stage."
            table.problem(cause, row, column)
        if stage == 0 and time != 0:
            table.problem(f"the root is now, so its time is 0, not {time:g}.", first, column)
        elif before is not None and time <= before:
            table.problem(f"{time:g} is not after its parent's time, {before:g}.", first, column)
        before = time


def _rescale(
    table: InputTable, names: dict[int, str], parents: dict[int, int], chances: _Column
) -> None:
    """Make siblings' probabilities sum to 1, if rounding to the digits given explains the gap."""
    families: dict[int | None, list[int]] = {}
    for row in names:
        families.setdefault(parents.get(row), []).append(row)
    gaps = []
    for parent, rows in families.items():
        if not all(0 <= chances.get(row, -1) <= 1 for row in rows):
            continue
        total = sum(chances[row] for row in rows)
        if (gap := abs(total - 1)) < 1e-12:
            continue
        last_digit = min(int(Decimal(repr(chances[row])).as_tuple().exponent) for row in rows)
        if gap < min(max(0.4999 * len(rows) * 10.0**last_digit, 1e-6), _MOST_ROUNDING):
            gaps.append(gap)
            chances.update({row: chances[row] / total for row in rows})
        elif parent is None:
            table.problem(f"the root's probability is 1, not {total:g}.", rows[0])
        else:
            table.problem(
                f'the probabilities of the children of "{names[parent]}" (rows {listed(rows)}) '
                f"sum to {total:.10g}, not 1. Each is the probability given the parent.",
                parent,
            )
    if gaps:
        table.note(
            f"rounded probabilities were rescaled to sum to 1 under {counted(len(gaps), 'node')}; "
            f"the largest gap was {max(gaps):.2g}."
        )
