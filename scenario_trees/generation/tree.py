"""The scenario tree: arrays, stage by stage."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from scenario_trees.arrays import Floats, Ints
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
    """What can happen to each asset, from `stages[0]` (today) to the leaves."""

    assets: tuple[Asset, ...]
    stages: tuple[Stage, ...]
    as_of: date | None = None
    ratings: tuple[str, ...] = ()
    factors: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    assumptions: tuple[tuple[str, str], ...] = ()
    recipe: TreeSpec | None = None
    """How the tree was grown, and so how to draw fresh scenarios. None if it was read."""

    def __repr__(self) -> str:
        nodes = ", ".join(f"{len(s):,} at {time_label(s.time)}" for s in self.stages[1:])
        return f"<Tree of {len(self.assets)} assets; nodes: {nodes}>"

    @property
    def asset_names(self) -> list[str]:
        return [asset.name for asset in self.assets]

    @property
    def last(self) -> int:
        return len(self.stages) - 1

    @property
    def scenarios(self) -> int:
        return len(self.stages[-1])

    @cached_property
    def probabilities(self) -> list[Floats]:
        """Each node's probability seen from today, by stage."""
        found = [self.stages[0].probability]
        for stage in self.stages[1:]:
            found.append(found[-1][stage.parent] * stage.probability)
        return found

    def label(self, stage: int) -> str:
        return time_label(self.stages[stage].time)

    def node_names(self, stage: int) -> list[Any]:
        """The file's names, or else numbers that run through the stages from 0, the root."""
        if (names := self.stages[stage].names) is not None:
            return list(names.tolist())
        first = sum(map(len, self.stages[:stage]))
        return list(range(first, first + len(self.stages[stage])))

    def stage_at(self, when: When | None) -> int:
        """The stage at a date, tenor or number of years. None is the horizon."""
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
        """For each node of `stage`, the position of its ancestor at `earlier`."""
        nodes: Ints = np.arange(len(self.stages[stage]))
        for each in range(stage, earlier, -1):
            nodes = self.stages[each].parent[nodes]
        return nodes

    def by_asset(self, what: str, amounts: Mapping[str, float]) -> Floats:
        """Amounts keyed by asset name, none negative, as an array in the tree's order."""
        position = {name: place for place, name in enumerate(self.asset_names)}
        values = np.zeros(len(position))
        for name, amount in amounts.items():
            if name not in position:
                check_choice(what, name, position)
            check_number(f'{what} of "{name}"', amount, 0)
            values[position[name]] = amount
        return values

    def rating_codes(self, stage: int) -> tuple[list[str], Ints]:
        """Rating names, and (nodes, assets) positions among them. A pool keeps its own label."""
        if (codes := self.stages[stage].rating) is not None:
            names = [*self.ratings, DEFAULTED, GOVERNMENT]
            return names, codes % len(names)
        found, today = np.unique([asset.rating for asset in self.assets], return_inverse=True)
        return found.tolist(), np.broadcast_to(today, self.stages[stage].price.shape)

    def index_growth(self, weights: Mapping[str, float] | None) -> list[Floats]:
        """A total-return index at each node, from 1 today.

        `weights` are shares of the index's value today; it holds those bonds and reinvests their
        income across them at each date. None takes the tree's own `index` column.
        """
        if weights is None:
            levels = [stage.index for stage in self.stages if stage.index is not None]
            if len(levels) < len(self.stages):
                raise InputError("The tree has no index of its own: give the index's weights.")
            return [level / levels[0][0] for level in levels]
        shares, prices = self.by_asset("index weight", weights), self.stages[0].price[0]
        if not shares.any() or (shares[prices == 0] > 0).any():
            raise InputError("An index needs weights above zero, on assets that have a price.")
        units = np.divide(shares, prices, out=np.zeros(len(shares)), where=shares > 0)
        growth: list[Floats] = [np.ones(len(self.stages[0]))]
        for before, stage in zip(self.stages, self.stages[1:], strict=False):
            opening = (before.price @ units)[stage.parent]
            closing = stage.price @ units + stage.income @ units
            step = np.divide(closing, opening, out=stage.cash_growth.copy(), where=opening > 0)
            growth.append(growth[-1][stage.parent] * step)
        return growth

    def with_stages(self, stages: Sequence[Stage]) -> Tree:
        return replace(self, stages=tuple(stages))

    def regrown(self, shape: Shape | None = None, seed: int | None = None) -> Tree:
        """Another tree from the same model, with other branches or another seed."""
        old = self.recipe
        assert old is not None
        seeds = old.seed if seed is None else (seed,)
        return Tree(*replace(old, shape=shape or old.shape, seed=seeds).grow())

    def to_networkx(self) -> networkx.DiGraph:
        """A directed graph with each node's data, and conditional probabilities on its edges."""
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
                if number:
                    chance = float(stage.probability[node])
                    graph.add_edge(parents[stage.parent[node]], name, probability=chance)
            parents = names
        return graph
