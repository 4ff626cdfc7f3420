"""The bonds behind a table of losses, and any index beside them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from models.programme.exposures import AssetExposures
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.instrument import Asset
from scenario_trees.instruments.portfolio import Labels
from scenario_trees.market.market import Market

CURRENT = "current"
"""In place of an index: the fund as it stands."""


@dataclass(frozen=True, eq=False)
class Constituents:
    """`securities` are those of the table's lines, in order, and then the rest of the index."""

    securities: tuple[Any, ...]
    assets: tuple[Asset, ...]
    """The same, with the ratings that limits and costs go by."""
    market: Market
    ratings: tuple[str, ...] = ()
    """The transition matrix's scale."""
    cash: float = 0.0
    """The fund's own, which is in no figure of risk."""
    index: Mapping[str, float] | str = field(default_factory=dict)
    """Weights by id, or `CURRENT`."""
    labels: Labels = field(default_factory=dict)
    own_spreads: Mapping[str, float] = field(default_factory=dict)
    """Over the rating's curve, by the id of each bond that has a price."""
    notes: tuple[str, ...] = ()

    @cached_property
    def exposures(self) -> AssetExposures:
        """A bond with no price is valued on the curve of its rating here."""
        priced = (
            replace(own, rating=asset.rating)
            if isinstance(own, Bond) and own.price is None
            else own
            for own, asset in zip(self.securities, self.assets, strict=True)
        )
        return AssetExposures([*priced], self.market)
