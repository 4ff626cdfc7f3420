"""Pension funding studies, index backtests and credit VaR for credit-risky bonds.

Names are imported on first use, so that the command starts quickly.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "alm.jobs.backtest.result": ("Backtest",),
    "alm.jobs.backtest.api": ("backtest",),
    "alm.case_studies": ("copy_example", "examples"),
    "alm.parallel.cluster": ("Cluster",),
    "alm.jobs.credit_var.result": ("CreditVaR",),
    "alm.jobs.credit_var.api": ("credit_var",),
    "alm.jobs.pension.api": ("plan_pension",),
    "alm.jobs.pension.result": ("PensionPlan",),
    "alm.jobs.plan.diagnostics": ("diagnose",),
    "alm.jobs.plan.api": ("Programme", "frontier", "optimise"),
    "alm.jobs.plan.result": ("Plan",),
    "alm.reading.liabilities.benefits": ("read_benefits",),
    "alm.reading.market.correlations": ("read_correlations",),
    "alm.reading.market.curves": ("read_curve",),
    "alm.reading.history.reader": ("read_history",),
    "alm.reading.history.columns": ("HistoryFile",),
    "alm.reading.holdings.reader": ("read_holdings",),
    "alm.reading.market.issuer_factors": ("read_index_factors", "read_industry_factors"),
    "alm.reading.losses.reader": ("read_losses",),
    "alm.reading.trees.paths": ("read_paths",),
    "alm.reading.market.returns": ("read_returns",),
    "alm.reading.trees.stored": ("save_tree",),
    "alm.reading.market.transitions": ("read_transitions",),
    "alm.reading.trees.reader": ("read_tree",),
    "alm.jobs.rebalance.result": ("Rebalancing",),
    "alm.jobs.rebalance.api": ("rebalance",),
    "alm.repeating": ("rerun",),
    "alm.study.checking": ("check",),
    "alm.study.running": ("run",),
    "alm.trees": ("build_tree",),
    "alm.parallel.workers": ("Workers",),
    "models.validation.scoring": ("FreshTest",),
    "models.backtest.optimised": ("Optimised",),
    "models.backtest.policies": ("BuyAndHold", "FixedWeights", "TrailingRegression"),
    "models.errors": ("InfeasibleError", "SolverError"),
    "models.objectives.funding": ("FundingCVaR", "MaxFunding", "MinContributions", "MinFunding"),
    "models.limits.cash_flow": ("CashCover", "Contributions"),
    "models.pension.funding": ("Effort",),
    "models.pension.ladder": ("Ladder",),
    "models.pension.stresses": ("Stress",),
    "models.programme.fund": ("Liability",),
    "models.rebalancing.objectives": ("MeanVaR", "MinDeviation", "MinRegret", "MinShortfall"),
    "models.objectives.wealth": ("MaxWealth", "MeanCVaR", "MinCVaR", "TargetUtility"),
    "models.limits.risk": ("CashCVaR", "IndexCVaR", "MinReturn", "WealthCVaR"),
    "models.limits.trading": ("MaxHoldings", "Turnover", "Weight"),
    "scenario_trees.credit.correlation_matrix": ("CorrelationMatrix",),
    "scenario_trees.credit.credit": ("Credit",),
    "scenario_trees.credit.index_factors": ("IndexFactors",),
    "scenario_trees.credit.industry_factors": ("IndustryFactors",),
    "scenario_trees.credit.recovery": ("Recovery",),
    "scenario_trees.credit.return_history": ("ReturnHistory",),
    "scenario_trees.credit.transitions": ("TransitionMatrix",),
    "scenario_trees.errors": ("AlmError", "InputError", "WorkerError"),
    "scenario_trees.calibration.estimation": ("calibrate",),
    "scenario_trees.calibration.history": ("History",),
    "scenario_trees.instruments.bonds": ("Bond",),
    "scenario_trees.market.curves": ("Curve",),
    "scenario_trees.market.market": ("Market", "Process"),
    "scenario_trees.instruments.portfolio": ("Portfolio",),
    "scenario_trees.pension.assumptions": ("Inflation",),
    "scenario_trees.pension.classes": ("AssetClass",),
    "scenario_trees.pension.model": ("PensionModel",),
    "scenario_trees.liabilities.scheme": ("Benefits", "Scheme"),
    "scenario_trees.generation.tree": ("Tree",),
}

if TYPE_CHECKING:
    from alm.case_studies import copy_example, examples
    from alm.jobs.backtest.api import backtest
    from alm.jobs.backtest.result import Backtest
    from alm.jobs.credit_var.api import credit_var
    from alm.jobs.credit_var.result import CreditVaR
    from alm.jobs.pension.api import plan_pension
    from alm.jobs.pension.result import PensionPlan
    from alm.jobs.plan.api import Programme, frontier, optimise
    from alm.jobs.plan.diagnostics import diagnose
    from alm.jobs.plan.result import Plan
    from alm.jobs.rebalance.api import rebalance
    from alm.jobs.rebalance.result import Rebalancing
    from alm.parallel.cluster import Cluster
    from alm.parallel.workers import Workers
    from alm.reading.history.columns import HistoryFile
    from alm.reading.history.reader import read_history
    from alm.reading.holdings.reader import read_holdings
    from alm.reading.liabilities.benefits import read_benefits
    from alm.reading.losses.reader import read_losses
    from alm.reading.market.correlations import read_correlations
    from alm.reading.market.curves import read_curve
    from alm.reading.market.issuer_factors import read_index_factors, read_industry_factors
    from alm.reading.market.returns import read_returns
    from alm.reading.market.transitions import read_transitions
    from alm.reading.trees.paths import read_paths
    from alm.reading.trees.reader import read_tree
    from alm.reading.trees.stored import save_tree
    from alm.repeating import rerun
    from alm.study.checking import check
    from alm.study.running import run
    from alm.trees import build_tree
    from models.backtest.optimised import Optimised
    from models.backtest.policies import BuyAndHold, FixedWeights, TrailingRegression
    from models.errors import InfeasibleError, SolverError
    from models.limits.cash_flow import CashCover, Contributions
    from models.limits.risk import CashCVaR, IndexCVaR, MinReturn, WealthCVaR
    from models.limits.trading import MaxHoldings, Turnover, Weight
    from models.objectives.funding import FundingCVaR, MaxFunding, MinContributions, MinFunding
    from models.objectives.wealth import MaxWealth, MeanCVaR, MinCVaR, TargetUtility
    from models.pension.funding import Effort
    from models.pension.ladder import Ladder
    from models.pension.stresses import Stress
    from models.programme.fund import Liability
    from models.rebalancing.objectives import MeanVaR, MinDeviation, MinRegret, MinShortfall
    from models.validation.scoring import FreshTest
    from scenario_trees.calibration.estimation import calibrate
    from scenario_trees.calibration.history import History
    from scenario_trees.credit.correlation_matrix import CorrelationMatrix
    from scenario_trees.credit.credit import Credit
    from scenario_trees.credit.index_factors import IndexFactors
    from scenario_trees.credit.industry_factors import IndustryFactors
    from scenario_trees.credit.recovery import Recovery
    from scenario_trees.credit.return_history import ReturnHistory
    from scenario_trees.credit.transitions import TransitionMatrix
    from scenario_trees.errors import AlmError, InputError, WorkerError
    from scenario_trees.generation.tree import Tree
    from scenario_trees.instruments.bonds import Bond
    from scenario_trees.instruments.portfolio import Portfolio
    from scenario_trees.liabilities.scheme import Benefits, Scheme
    from scenario_trees.market.curves import Curve
    from scenario_trees.market.market import Market, Process
    from scenario_trees.pension.assumptions import Inflation
    from scenario_trees.pension.classes import AssetClass
    from scenario_trees.pension.model import PensionModel
else:
    __all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = value = getattr(import_module(module), name)
            return value
    raise AttributeError(f"module 'alm' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [name for names in _HOMES.values() for name in names]


def _check_not_shadowed(package: str) -> None:
    ours, found = Path(__file__).parents[1] / package / "__init__.py", find_spec(package)
    if found is not None and found.origin and Path(found.origin).resolve() != ours.resolve():
        raise ImportError(
            f'alm needs its own package "{package}", but {found.origin} has that name and shadows '
            "it. Rename that file or folder, or run Python from another folder."
        )


_check_not_shadowed("models")
_check_not_shadowed("scenario_trees")
