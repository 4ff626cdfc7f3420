"""The scenario tree: arrays, stage by stage."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from scenario_trees.arrays import Flags, Floats, Ints
from scenario_trees.errors import InputError, check_choice, check_number
from scenario_trees.generation.stage import Stage
from scenario_trees.instruments.instrument import Asset
from scenario_trees.market.dates import When, date_after, tenor_years, time_label, years_between
from scenario_trees.market.ratings import GOVERNMENT

if TYPE_CHECKING:
    import networkx

    from scenario_trees.generation.shape import Shape
    from scenario_trees.generation.tree_spec import TreeSpec

DEFAULTED = "D"
_NEAR = 4 / 365


@dataclass(frozen=True, eq=False, repr=False)
class Tree:
    """What can happen to each asset, stage by stage. `build_tree` and `read_tree` make one.

    Parameters
    ----------
    assets : tuple
        Each asset's name, issuer, rating and sector, in the order of the stages' columns.
    stages : tuple
        The nodes at each date, from the root. A stage has its `time` in years, and arrays with
        a row for each node: `parent`, `probability` given the parent, `cash_growth`, and
        `price` and `income` per unit held. If any asset is held by notional, it has `alive` too.
    as_of : datetime.date, optional
        The valuation date. A tree from a file may have none.
    ratings : tuple of str, default ()
        The scale on which a stage's `rating` gives positions.
    factors : tuple of str, default ()
        The columns of a stage's `rates`: the short rate and the spreads.
    notes : tuple of str, default ()
        What was assumed or repaired.
    assumptions : tuple of (str, str), default ()
        The model in words, for reports.
    recipe : TreeSpec, optional
        How it was grown, and so how to draw out-of-sample scenarios. None if it was read.

    Examples
    --------
    >>> gilt, market = alm.Bond("gilt", "GOV", 0.04, "2030-06-30"), alm.Market("2026-06-30", 0.04)
    >>> alm.build_tree([gilt], market, dates=["6m", "1y"], branches=[10, 4])
    <Tree of 1 assets; nodes: 10 at 6m, 40 at 12m>
    """

    assets: tuple[Asset, ...]
    stages: tuple[Stage, ...]
    as_of: date | None = None
    ratings: tuple[str, ...] = ()
    factors: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    assumptions: tuple[tuple[str, str], ...] = ()
    recipe: TreeSpec | None = None

    def __repr__(self) -> str:
        nodes = ", ".join(f"{len(s):,} at {time_label(s.time)}" for s in self.stages[1:])
        return f"<Tree of {len(self.assets)} assets; nodes: {nodes}>"

    @property
    def asset_names(self) -> list[str]:
        """The assets' names, in the order of the stages' columns."""
        return [asset.name for asset in self.assets]

    @cached_property
    def by_notional(self) -> Flags:
        """For each asset, whether it is held by notional, as a swap is."""
        return np.array([asset.by_notional for asset in self.assets], dtype=bool)

    def sizes(self, stage: int) -> Floats:
        """What a unit of each asset counts as in holdings and trades: its price, or 1 of notional.

        Parameters
        ----------
        stage : int
            A position in `stages`.

        Returns
        -------
        numpy.ndarray
            (nodes, assets). It is zero just where an asset has matured or defaulted.
        """
        now = self.stages[stage]
        return now.price if now.alive is None else np.where(self.by_notional, now.alive, now.price)

    @property
    def last(self) -> int:
        """The position of the horizon in `stages`."""
        return len(self.stages) - 1

    @property
    def scenarios(self) -> int:
        """The number of leaves."""
        return len(self.stages[-1])

    @cached_property
    def probabilities(self) -> list[Floats]:
        """Each node's probability seen from the root, by stage."""
        found = [self.stages[0].probability]
        for stage in self.stages[1:]:
            found.append(found[-1][stage.parent] * stage.probability)
        return found

    def label(self, stage: int) -> str:
        """A short name for a stage's date.

        Parameters
        ----------
        stage : int
            A position in `stages`.

        Returns
        -------
        str
            Such as "18m".
        """
        return time_label(self.stages[stage].time)

    def node_names(self, stage: int) -> list[Any]:
        """The names of a stage's nodes.

        Parameters
        ----------
        stage : int
            A position in `stages`.

        Returns
        -------
        list
            Those in the tree's file, or else numbers that run through the stages from 0, the root.
        """
        if (names := self.stages[stage].names) is not None:
            return list(names.tolist())
        first = sum(map(len, self.stages[:stage]))
        return list(range(first, first + len(self.stages[stage])))

    def stage_at(self, when: When | None) -> int:
        """Find the stage at a date.

        Parameters
        ----------
        when : str, float, datetime.date or None
            A tenor, a number of years or a date. None is the horizon.

        Returns
        -------
        int
            Its position in `stages`.

        Raises
        ------
        InputError
            If no stage is within four days of it.
        """
        if when is None:
            return self.last
        if self.as_of is not None:
            years = years_between(self.as_of, date_after(self.as_of, when))
        elif isinstance(when, date):
            raise InputError(f'This tree has no calendar: give {when} as a time, such as "5y".')
        else:
            years = tenor_years(when)
        gaps = np.abs([stage.time - years for stage in self.stages])
        if gaps.min() > _NEAR:
            dates = ", ".join(self.label(stage) for stage in range(len(self.stages)))
            raise InputError(f'The tree has no stage at "{when}". Its dates are: {dates}.')
        return int(gaps.argmin())

    def ancestors(self, stage: int, earlier: int) -> Ints:
        """Find each node's ancestor at an earlier stage.

        Parameters
        ----------
        stage, earlier : int
            Positions in `stages`.

        Returns
        -------
        numpy.ndarray
            For each node of `stage`, a position among the nodes of `earlier`.
        """
        nodes: Ints = np.arange(len(self.stages[stage]))
        for each in range(stage, earlier, -1):
            nodes = self.stages[each].parent[nodes]
        return nodes

    def by_asset(self, what: str, amounts: Mapping[str, float], signed: bool = False) -> Floats:
        """Put amounts in the order of the assets.

        Parameters
        ----------
        what : str
            What to call them in an error.
        amounts : mapping of str to float
            By asset name. Those left out are zero.
        signed : bool, default False
            Whether an amount may be negative.

        Returns
        -------
        numpy.ndarray
            (assets,).

        Raises
        ------
        InputError
            If a name is not known, or an amount is negative and may not be.
        """
        position = {name: place for place, name in enumerate(self.asset_names)}
        values = np.zeros(len(position))
        for name, amount in amounts.items():
            if name not in position:
                check_choice(what, name, position)
            check_number(f'{what} of "{name}"', amount, -np.inf if signed else 0)
            values[position[name]] = amount
        return values

    def rating_codes(self, stage: int) -> tuple[list[str], Ints]:
        """Each asset's rating at each node of a stage. A pool keeps its first.

        Parameters
        ----------
        stage : int
            A position in `stages`.

        Returns
        -------
        names : list of str
            The ratings.
        codes : numpy.ndarray
            (nodes, assets): positions among them.
        """
        if (codes := self.stages[stage].rating) is not None:
            names = [*self.ratings, DEFAULTED, GOVERNMENT]
            return names, codes % len(names)
        found, opening = np.unique([asset.rating for asset in self.assets], return_inverse=True)
        return found.tolist(), np.broadcast_to(opening, self.stages[stage].price.shape)

    def index_growth(self, weights: Mapping[str, float] | None) -> list[Floats]:
        """A total-return index, which holds some assets and reinvests their income in them.

        Parameters
        ----------
        weights : mapping of str to float, or None
            Shares of the index's value at the root, by asset name. None takes the tree's own
            `index` column.

        Returns
        -------
        list of numpy.ndarray
            Its level at each node, by stage, from 1 at the root.

        Raises
        ------
        InputError
            If the tree has no index of its own, or no weight is on an asset with a price.
        """
        if weights is None:
            levels = [stage.index for stage in self.stages if stage.index is not None]
            if len(levels) < len(self.stages):
                raise InputError("The tree has no index of its own: give the index's weights.")
            return [level / levels[0][0] for level in levels]
        units = self.index_units(weights)
        growth: list[Floats] = [np.ones(len(self.stages[0]))]
        for before, stage in zip(self.stages, self.stages[1:], strict=False):
            opening = (before.price @ units)[stage.parent]
            closing = stage.price @ units + stage.income @ units
            step = np.divide(closing, opening, out=stage.cash_growth.copy(), where=opening > 0)
            growth.append(growth[-1][stage.parent] * step)
        return growth

    def index_units(self, weights: Mapping[str, float]) -> Floats:
        """What an index holds of each asset, to have some weights at the root.

        Parameters
        ----------
        weights : mapping of str to float
            Its values at the root, by asset name.

        Returns
        -------
        numpy.ndarray
            (assets,): units, such as a bond's par.

        Raises
        ------
        InputError
            If a name is not known or is a swap's, or no weight is on an asset with a price.
        """
        shares, prices = self.by_asset("index weight", weights), self.stages[0].price[0]
        if (swaps := (shares > 0) & self.by_notional).any():
            raise InputError(
                f'An index holds assets by market value, and "{self.asset_names[swaps.argmax()]}" '
                "is held by notional. Leave it out of the weights."
            )
        if not shares.any() or (shares[prices == 0] > 0).any():
            raise InputError("An index needs weights above zero, on assets that have a price.")
        return np.divide(shares, prices, out=np.zeros(len(shares)), where=shares > 0)

    def with_stages(self, stages: Sequence[Stage]) -> Tree:
        """The same assets and assumptions on other nodes.

        Parameters
        ----------
        stages : sequence
            The new stages, from the root.

        Returns
        -------
        Tree
            A new one.
        """
        return replace(self, stages=tuple(stages))

    def regrown(self, shape: Shape | None = None, seed: int | None = None) -> Tree:
        """Grow another tree from the same model. One that was read cannot be.

        Parameters
        ----------
        shape : Shape, optional
            Other branches for the same dates. By default they are this tree's.
        seed : int, optional
            By default it is this tree's.

        Returns
        -------
        Tree
            A new one.
        """
        old = self.recipe
        assert old is not None
        seeds = old.seed if seed is None else (seed,)
        return Tree(*replace(old, shape=shape or old.shape, seed=seeds).grow())

    def to_networkx(self) -> networkx.DiGraph:
        """The tree as a graph.

        Returns
        -------
        networkx.DiGraph
            With each node's data, and conditional probabilities on the edges.
        """
        import networkx

        graph, assets = networkx.DiGraph(), self.asset_names
        parents: list[Any] = []
        for number, stage in enumerate(self.stages):
            names = self.node_names(number)
            extras = {"liability": stage.liability, "index": stage.index}
            for node, name in enumerate(names):
                graph.add_node(
                    name,
                    stage=number,
                    time=stage.time,
                    probability=float(self.probabilities[number][node]),
                    cash_growth=float(stage.cash_growth[node]),
                    price=dict(zip(assets, stage.price[node].tolist(), strict=True)),
                    income=dict(zip(assets, stage.income[node].tolist(), strict=True)),
                    **{key: float(v[node]) for key, v in extras.items() if v is not None},
                )
                if stage.alive is not None:
                    alive = stage.alive[node].tolist()
                    graph.nodes[name]["alive"] = dict(zip(assets, alive, strict=True))
                if number:
                    chance = float(stage.probability[node])
                    graph.add_edge(parents[stage.parent[node]], name, probability=chance)
            parents = names
        return graph
