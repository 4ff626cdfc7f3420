"""The policy that solves a programme on each date's tree, and trades its first stage."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

from models.backtest.policies import Decision, ExAnteRisk, Policy, Situation
from models.limits.characteristics import DTS, KeyRateDuration, Yield
from models.limits.conditions import Limit, as_list
from models.limits.groups import built_in
from models.limits.ranges import active_levels
from models.limits.risk import IndexCVaR
from models.objectives.base import Objective
from models.objectives.wealth import MinCVaR
from models.planning.planner import Planner, check_rules
from models.programme.exposures import AssetExposures
from models.programme.fund import Fund
from models.programme.measures import index_loss
from models.risk import cvar, value_at_risk
from models.solving.routes import Solver
from scenario_trees.calibration.forecast import INDEX_WINDOW
from scenario_trees.errors import InputError, check_type

_ESTIMATED = (
    "The history has no index weights, so active limits are against the weights that were "
    "estimated from past returns. The index's own may differ."
)


@dataclass(frozen=True)
class Optimised(Policy):
    """In a backtest, solve a plan on every date for a fund worth 1, and make its first trades.

    Each date's tree has its own index, so write `IndexCVaR(max=0.01)` and `MinCVaR(index=True)`.
    `Backtest.model` gives any date's programme.

    Parameters
    ----------
    objective : Objective
        As for `optimise`.
    limits : list of Limit, default ()
        As for `optimise`.
    recourse : bool, default True
        Whether the plan expects to trade again. Without it this is the anticipative model.
    market_risk : bool, default True
        Without it the tree has only migration and default, as in Figure 2 of Jobst, Mitra and
        Zenios (2006).
    solver : str, default "auto"
        As for `optimise`.
    time_limit : float, optional
        Seconds for each date's solve.

    Raises
    ------
    InputError
        If a rule has a `target` in money or an index's weights, or a parameter is of the wrong
        kind.

    Examples
    --------
    >>> policy = alm.Optimised(alm.MaxWealth(), [alm.IndexCVaR(max=0.01)], recourse=False)
    >>> policy.describe().split("; ")[1]
    'plan as if held to the horizon'
    """

    objective: Objective
    limits: Sequence[Limit] = ()
    _: KW_ONLY
    recourse: bool = True
    market_risk: bool = True
    solver: str = "auto"
    time_limit: float | None = None

    def __post_init__(self) -> None:
        check_rules(self.objective, self.limits)
        object.__setattr__(self, "limits", tuple(self.limits))
        for switch in ("recourse", "market_risk"):
            check_type(switch, getattr(self, switch), bool, "True or False")
        Solver(name=self.solver, time_limit=self.time_limit)
        for rule in self.rules:
            if hasattr(getattr(rule, "index", None), "items"):
                raise InputError(
                    f"In a backtest {rule.type} takes no weights: its index is the backtest's."
                )
            by_maturity = built_in(getattr(rule, "by", "")) == "maturity"
            if by_maturity or isinstance(rule, KeyRateDuration | DTS | Yield):
                what = "maturity bands" if by_maturity else getattr(rule, "name", "")
                raise InputError(
                    f"A backtest of classes cannot limit {what}. It models each class as one bond "
                    "of the class's duration on its rating's curve, which need not have the "
                    "class's maturities or yield. Limit duration, spread duration or weights."
                )
            if getattr(rule, "target", None) is not None:
                raise InputError(
                    f"In a backtest {rule.type} takes no `target`, as wealth changes from date to "
                    "date. Use `target_return` or the index."
                )

    @property
    def rules(self) -> tuple[Objective | Limit, ...]:
        """The objective, and then the limits."""
        return self.objective, *self.limits

    @property
    def warm_up(self) -> int:
        return INDEX_WINDOW

    @property
    def confidence(self) -> float:
        """That of its first rule against the index, at which its ex-ante risk is recorded."""
        indexed = [e for e in self.rules if isinstance(e, IndexCVaR) or getattr(e, "index", None)]
        return float(getattr(indexed[0], "confidence", 0.95)) if indexed else 0.95

    def safest(self) -> "Optimised":
        """The least CVaR against the index, within its other limits.

        Returns
        -------
        Optimised
            The policy that the "min-cvar" fallback follows.
        """
        others = [limit for limit in self.limits if not isinstance(limit, IndexCVaR)]
        least = MinCVaR(index=True, confidence=self.confidence)
        return replace(self, objective=least, limits=others)

    def planner(self, situation: Situation) -> Planner:
        """The programme for the date of `situation`, built and not yet solved.

        Parameters
        ----------
        situation : Situation
            What is known and held on that date.

        Returns
        -------
        Planner
            For a fund worth 1.
        """
        assert situation.forecast is not None
        tree = situation.forecast.tree(self.confidence, self.market_risk)
        names, weights = tree.asset_names, situation.weights
        # Each date has new synthetic bonds. A class rolls into its own at unchanged market value.
        units = weights / tree.stages[0].price[0]
        costs = dict(zip(names, situation.costs.tolist(), strict=True))
        fund = Fund(
            cash=max(1 - float(weights.sum()), 0.0),
            holdings=dict(zip(names, units.tolist(), strict=True)),
            transaction_costs=costs | {"other": max(costs.values())},
            recourse=self.recourse,
            index=dict(zip(names, situation.forecast.index.weights.tolist(), strict=True)),
        )
        exposures = AssetExposures(situation.forecast.classes, situation.forecast.market)
        return Planner(tree, self.objective, self.limits, fund, exposures)

    def decide(self, situation: Situation) -> Decision:
        result = self.planner(situation).solve(Solver(name=self.solver, time_limit=self.time_limit))
        ledger, tree, level = result.ledger, result.setting.tree, self.confidence
        losses, chances = index_loss(None, False)(ledger, tree.last), tree.probabilities[-1]
        ex_ante = ExAnteRisk(
            level,
            value_at_risk(losses, chances, level),
            cvar(losses, chances, level),
            float(chances @ losses),
        )
        weights = ledger.values(0)[0].clip(0) / ledger.invested(0)[0]
        wanted = tuple((weights / max(weights.sum(), 1)).tolist()) if ledger.traded(0)[0] else None
        assert situation.forecast is not None
        active = any(getattr(each, "active", None) is not None for each in self.limits)
        notes = [
            *result.notes,
            *tree.notes,
            *[_ESTIMATED] * (active and situation.forecast.index.estimated),
        ]
        return Decision(wanted, result.status, ex_ante, notes=tuple(notes))

    def describe(self) -> str:
        goal = self.objective.describe()
        limits = ", ".join(map(_limit_words, self.limits))
        return "; ".join(
            [
                f"Seek {goal}{f', with {limits}' * bool(limits)}",
                "plan to trade again" if self.recourse else "plan as if held to the horizon",
                *["leave out rate and spread risk"] * (not self.market_risk),
            ]
        )


def _limit_words(limit: Limit) -> str:
    words = limit.type
    if isinstance(limit, IndexCVaR):
        words = f"{limit.confidence * 100:g}% CVaR against the index"
    if chosen := getattr(limit, "chosen", None):
        words += f" of {' + '.join(chosen)}"
    if limit.type == "exclude":
        words += f" {', '.join(as_list(getattr(limit, 'of', '')))}"

    def shown(level: float) -> str:
        if limit.type == "max-holdings":
            return str(level)
        return f"{level:g} years" if limit.type.endswith("duration") else f"{level * 100:g}%"

    for side, bound in (("min", "least"), ("max", "most")):
        if (level := getattr(limit, side, None)) is not None:
            words += f" at {bound} {shown(level)}"
    for side, level in active_levels(getattr(limit, "active", None)).items():
        near = {"either": "within {} of", "min": "at least {} over", "max": "at most {} over"}
        words += f" {near[side].format(shown(level))} the index's"
    return words
