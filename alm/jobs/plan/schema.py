"""The keys of a study of the kind "plan"."""

from typing import Any

from alm.study.file_schema import PortfolioTable
from alm.study.keys import Costs, FileTable, Keys, Par, Rate, SolverTable, When
from alm.study.rule_tables import AnyLimit, AnyObjective
from alm.study.schema import HoldingsStudy


class TreeTable(FileTable):
    file: str | None = None
    dates: list[When] | None = None
    branches: list[Any] | None = None
    sampling: str | None = None
    save: str | None = None


class LiabilityTable(Keys):
    at: When
    amount: float


class IndexTable(PortfolioTable):
    file: str | None = None  # type: ignore[assignment]
    weights: dict[str, Rate] | None = None
    holdings: bool = False


class PlanTable(SolverTable):
    recourse: bool | None = None
    cash: float = 0.0
    holdings: dict[str, float] = {}
    transaction_costs: Costs = None
    fixed_charge: float | None = None
    min_position: Par = None
    min_trade: Par = None
    lot: Par = None
    allow_shortfall: bool | None = None
    borrowing_spread: Rate | None = None
    gap: float | None = None


class ValidationTable(Keys):
    enabled: bool = True
    paths: int | None = None
    tolerance: Rate | None = None
    enforce: Any = None


class StochasticValueTable(Keys):
    seeds: int | None = None


class FrontierTable(Keys):
    limit: int = 1
    points: int | None = None
    levels: list[Rate] | None = None


class PlanStudy(HoldingsStudy):
    not_in_variants = (*HoldingsStudy.not_in_variants, "frontier", "stochastic_value", "worth")

    name: str = "plan"
    tree: TreeTable
    index: IndexTable | None = None
    liability: list[LiabilityTable] = []
    plan: PlanTable = PlanTable()
    objective: AnyObjective
    limit: list[AnyLimit] = []
    validation: ValidationTable = ValidationTable()
    stochastic_value: StochasticValueTable | None = None
    worth: StochasticValueTable | None = None
    """Another name for `stochastic_value`."""
    frontier: FrontierTable | None = None
