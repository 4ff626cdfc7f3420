"""A study's market on one of a backtest's dates."""

from collections.abc import Iterable, Sequence
from typing import Any

from alm.study.file_schema import FITTED, CurveTable
from alm.study.inputs import Inputs
from alm.study.schema import MarketTable
from scenario_trees.analytics.tracking.assumed import with_ratings
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.curves import Curve
from scenario_trees.market.market import Market


class DatedInputs(Inputs):
    """Its missing spreads are fitted to the date's `bonds`, and `notes` says what that assumed."""

    bonds: Sequence[Bond] = ()
    notes: Sequence[str] = ()

    def _with_fitted(
        self, curve: Curve, given: dict[str, Curve], names: Iterable[str]
    ) -> dict[str, Any]:
        assert self.study.market is not None
        with self.within("market.spreads"):
            market = Market(self.as_of, curve, given, model=self.study.market.chosen())
            rated = with_ratings(self.bonds, market, self.credit)
        self.notes = rated.notes
        return dict(rated.market.spreads)


def dated_table(table: MarketTable, has_bonds: bool) -> MarketTable:
    """The risk model fits any missing spreads itself. But only those that a market has can be
    calibrated, so a calibration needs them first, and has to wait for the date's bonds.
    """
    spreads = {rating: each for rating, each in table.spreads.items() if not each.fitted}
    if table.calibration is not None and has_bonds:
        return table.model_copy(update={"spreads": spreads | {"other": CurveTable(file=FITTED)}})
    return table.model_copy(update={"spreads": spreads, "calibration": None})
