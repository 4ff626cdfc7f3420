"""What an analysis is made from, however it was given, and the facts that it states."""

from collections.abc import Sequence
from dataclasses import dataclass

from alm.record import Facts
from scenario_trees.analytics.bands import BANDS, check_bands
from scenario_trees.analytics.key_rates import TENORS, key_years
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import InputError, check_type
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.market import RATE, Market


@dataclass(frozen=True, eq=False)
class AnalysisSetup:
    portfolio: Portfolio
    market: Market
    index: Portfolio | None = None
    credit: Credit | None = None
    tenors: Sequence[str | float] = TENORS
    bands: Sequence[float] = BANDS
    seed: int = 0
    dating: str = ""
    """How the valuation date was found, as a note, unless it was given."""

    def __post_init__(self) -> None:
        key_years(self.tenors)
        check_bands(self.bands)
        check_type("seed", self.seed, int, "a whole number")
        check_type("credit", self.credit, (Credit, type(None)), "a Credit")
        for name, each in (("The portfolio", self.portfolio), ("The index", self.index)):
            if each is not None and not (each.bonds or each.cash):
                raise InputError(f"{name} has neither bonds nor cash.")

    def notes(self) -> list[str]:
        """Those of the inputs."""
        curves = (note for curve in self.market.curves.values() for note in curve.notes)
        of_index = self.index.notes if self.index else ()
        return [*filter(None, [self.dating]), *self.portfolio.notes, *of_index, *curves]

    def facts(self) -> Facts:
        market = self.market
        model = getattr(market.model, "__name__", market.model)
        facts = [
            ("Valuation and settlement date", str(market.as_of)),
            ("Government curve", market.curves[RATE].description),
            ("Market model", "fat-tailed" if market.fat_tailed else str(model)),
            ("Key rates", ", ".join(key_years(self.tenors))),
        ]
        if market.inflation is not None:
            facts.append(("Break-even inflation", market.inflation.extended().description))
        return facts
