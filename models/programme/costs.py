"""Transaction costs, by asset or by the rating that it has at a node."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from models.programme.named import by_name
from scenario_trees.arrays import Flags, Floats
from scenario_trees.errors import check_choice, check_rate
from scenario_trees.generation.tree import Tree
from scenario_trees.market.ratings import GOVERNMENT, find_rating
from scenario_trees.words import counted, listed

Costs = float | Mapping[str, float]
"""A share of the value traded: one for all, or keyed by asset name, rating and "other"."""


class CostTable:
    """An asset's own name comes first, then its rating, then "other".

    Without "other", an unlisted asset trades free, and a bond that migrates to an unlisted rating
    pays the highest cost listed for a rating. `notes` says when either happens, but not of
    the assets that are `kept`, and so never traded.
    """

    def __init__(self, tree: Tree, costs: Costs, kept: Flags | bool = False) -> None:
        self._tree = tree
        given: dict[str, Any]
        given = by_name("transaction_costs", costs) if hasattr(costs, "items") else {"other": costs}
        names, today = tree.rating_codes(0)
        known = {"other", *tree.asset_names, *filter(None, names)}
        for key, cost in given.items():
            check_rate(f"transaction_costs ({key})", cost, 0, 0.5)
        # An asset may be called "a" or "Ba1", and its cost is then not that of a rating.
        rated = {key: given[key] for key in given if key in names or key not in known}
        found = [find_rating(name, tuple(rated)) if name else None for name in names]
        for key in sorted(rated.keys() - set(found)):
            check_choice("transaction_costs", key, sorted(known))
        self._own = np.array([given.get(name, np.nan) for name in tree.asset_names])
        self.named = ~np.isnan(self._own)
        """The assets that have a cost under their own name."""
        self._by_rating = np.array(
            [rated[key] if key else given.get("other", np.nan) for key in found]
        )
        free = np.isnan(self._own) & np.isnan(self._by_rating[today[0]])
        self.notes: list[str] = []
        if given and len(unlisted := np.array(tree.asset_names)[free & np.logical_not(kept)]):
            self.notes.append(
                f"transaction_costs has no entry for {counted(len(unlisted), 'asset')}, so these "
                f'trade free: {listed(unlisted, 8)}. Set "other".'
            )
        self._own[free] = 0
        missing = np.isnan(self._by_rating)
        self._by_rating[missing] = max(rated.values(), default=0.0)
        moves = any(missing[: len(tree.ratings)]) and any(
            a.rating != GOVERNMENT for a in tree.assets
        )
        self.migration_note = ""
        """That among `notes` which bears only on later trades."""
        if rated and moves:
            self.migration_note = (
                "Bonds that migrate to a rating with no transaction cost pay the highest one "
                f'listed, {max(rated.values()) * 1e4:g}bp. Set "other" to change that.'
            )
            self.notes.append(self.migration_note)

    def at(self, stage: int) -> Floats:
        """(nodes, assets)"""
        _, codes = self._tree.rating_codes(stage)
        return np.where(np.isnan(self._own), self._by_rating[codes], self._own)
