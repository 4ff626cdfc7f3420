"""A checked plan, as the ledger and the figures that go with it."""

from collections.abc import Mapping
from dataclasses import dataclass

from models.limits.conditions import Condition, Limit
from models.objectives.base import Objective
from models.planning.formulation import Term
from models.programme.fund import Setting
from models.programme.ledger import Ledger
from scenario_trees.arrays import Floats


@dataclass(frozen=True)
class LimitStatus:
    """Where a plan stands against one condition, imposed at `level`.

    `shadow_price` is the objective's gain for each unit by which the level is loosened.
    `furthest` names the group or tenor that has the `value`, where the limit is on several.
    """

    condition: Condition
    level: float
    value: float
    shadow_price: float | None
    furthest: str = ""


@dataclass(frozen=True, eq=False)
class Result:
    """`status` is "optimal" if `gap`, a share of initial wealth, is proved small; else "feasible".

    `policy` is the objective with each risk limit priced into it. Every node's decision is best
    under it, so it extends the plan to nodes that the tree does not have.
    """

    status: str
    objective: Objective
    limits: tuple[Limit, ...]
    value: float
    gap: float
    ledger: Ledger
    point: Floats
    """The programme's variables, with the ledger's decisions."""
    statuses: tuple[LimitStatus, ...]
    policy: tuple[Term, ...] | None
    route: str
    notes: tuple[str, ...]
    timings: Mapping[str, float]
    customised: bool = False
    """Whether a user's own Pyomo constraints shaped it."""
    stopped: bool = False
    """Whether a limit on time or work is why it is not proved the best."""

    @property
    def setting(self) -> Setting:
        return self.ledger.setting

    def expected_wealth(self, stage: int | None = None) -> float:
        tree = self.setting.tree
        stage = tree.last if stage is None else stage
        mean = float(tree.probabilities[stage] @ self.ledger.wealth(stage))
        return mean * self.setting.initial_wealth
