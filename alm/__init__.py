"""Pension funding studies, index backtests and credit VaR for credit-risky bonds.

Names are imported on first use, so that the command starts quickly.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "alm.backtesting.result": ("Backtest",),
    "alm.backtesting.running": ("backtest",),
    "alm.case_studies": ("copy_example", "examples"),
    "alm.cluster": ("Cluster",),
    "alm.credit_risk.result": ("CreditVaR",),
    "alm.credit_risk.running": ("credit_var",),
    "alm.pension.planning": ("plan_pension",),
    "alm.pension.result": ("PensionPlan",),
    "alm.planning.diagnostics": ("diagnose",),
    "alm.planning.programme": ("Programme", "frontier", "optimise"),
    "alm.planning.result": ("Plan",),
    "alm.reading.benefits": ("read_benefits",),
    "alm.reading.correlations": ("read_correlations",),
    "alm.reading.curves": ("read_curve",),
    "alm.reading.history": ("read_history",),
    "alm.reading.history_columns": ("HistoryFile",),
    "alm.reading.holdings": ("read_holdings",),
    "alm.reading.issuer_factors": ("read_index_factors", "read_industry_factors"),
    "alm.reading.losses": ("read_losses",),
    "alm.reading.paths": ("read_paths",),
    "alm.reading.returns": ("read_returns",),
    "alm.reading.stored_trees": ("save_tree",),
    "alm.reading.transitions": ("read_transitions",),
    "alm.reading.trees": ("read_tree",),
    "alm.rebalancing.result": ("Rebalancing",),
    "alm.rebalancing.running": ("rebalance",),
    "alm.repeating": ("rerun",),
    "alm.study.checking": ("check",),
    "alm.study.running": ("run",),
    "alm.trees": ("build_tree",),
    "alm.workers": ("Workers",),
    "models.assurance.validation": ("FreshTest",),
    "models.backtest.optimised": ("Optimised",),
    "models.backtest.policies": ("BuyAndHold", "FixedWeights", "TrailingRegression"),
    "models.errors": ("InfeasibleError", "SolverError"),
    "models.pension.aims": ("FundingCVaR", "MaxFunding", "MinContributions", "MinFunding"),
    "models.pension.cash_flow": ("CashCover", "Contributions"),
    "models.pension.funding": ("Effort",),
    "models.pension.ladder": ("Ladder",),
    "models.pension.stresses": ("Stress",),
    "models.programme.fund": ("Liability",),
    "models.rebalancing.objectives": ("MeanVaR", "MinDeviation", "MinRegret", "MinShortfall"),
    "models.rules.objectives": ("MaxWealth", "MeanCVaR", "MinCVaR", "TargetUtility"),
    "models.rules.risk_limits": ("CashCVaR", "IndexCVaR", "MinReturn", "WealthCVaR"),
    "models.rules.trading_limits": ("MaxHoldings", "Turnover", "Weight"),
    "scenario_trees.credit.correlation_matrix": ("CorrelationMatrix",),
    "scenario_trees.credit.credit": ("Credit",),
    "scenario_trees.credit.index_factors": ("IndexFactors",),
    "scenario_trees.credit.industry_factors": ("IndustryFactors",),
    "scenario_trees.credit.recovery": ("Recovery",),
    "scenario_trees.credit.return_history": ("ReturnHistory",),
    "scenario_trees.credit.transitions": ("TransitionMatrix",),
    "scenario_trees.errors": ("AlmError", "InputError", "WorkerError"),
    "scenario_trees.history.calibration": ("calibrate",),
    "scenario_trees.history.history": ("History",),
    "scenario_trees.market.bonds": ("Bond",),
    "scenario_trees.market.curves": ("Curve",),
    "scenario_trees.market.market": ("Market", "Process"),
    "scenario_trees.market.portfolio": ("Portfolio",),
    "scenario_trees.pension.assumptions": ("Inflation",),
    "scenario_trees.pension.classes": ("AssetClass",),
    "scenario_trees.pension.model": ("PensionModel",),
    "scenario_trees.pension.scheme": ("Benefits", "Scheme"),
    "scenario_trees.tree.tree": ("Tree",),
}

if TYPE_CHECKING:
    from alm.backtesting.result import Backtest
    from alm.backtesting.running import backtest
    from alm.case_studies import copy_example, examples
    from alm.cluster import Cluster
    from alm.credit_risk.result import CreditVaR
    from alm.credit_risk.running import credit_var
    from alm.pension.planning import plan_pension
    from alm.pension.result import PensionPlan
    from alm.planning.diagnostics import diagnose
    from alm.planning.programme import Programme, frontier, optimise
    from alm.planning.result import Plan
    from alm.reading.benefits import read_benefits
    from alm.reading.correlations import read_correlations
    from alm.reading.curves import read_curve
    from alm.reading.history import read_history
    from alm.reading.history_columns import HistoryFile
    from alm.reading.holdings import read_holdings
    from alm.reading.issuer_factors import read_index_factors, read_industry_factors
    from alm.reading.losses import read_losses
    from alm.reading.paths import read_paths
    from alm.reading.returns import read_returns
    from alm.reading.stored_trees import save_tree
    from alm.reading.transitions import read_transitions
    from alm.reading.trees import read_tree
    from alm.rebalancing.result import Rebalancing
    from alm.rebalancing.running import rebalance
    from alm.repeating import rerun
    from alm.study.checking import check
    from alm.study.running import run
    from alm.trees import build_tree
    from alm.workers import Workers
    from models.assurance.validation import FreshTest
    from models.backtest.optimised import Optimised
    from models.backtest.policies import BuyAndHold, FixedWeights, TrailingRegression
    from models.errors import InfeasibleError, SolverError
    from models.pension.aims import FundingCVaR, MaxFunding, MinContributions, MinFunding
    from models.pension.cash_flow import CashCover, Contributions
    from models.pension.funding import Effort
    from models.pension.ladder import Ladder
    from models.pension.stresses import Stress
    from models.programme.fund import Liability
    from models.rebalancing.objectives import MeanVaR, MinDeviation, MinRegret, MinShortfall
    from models.rules.objectives import MaxWealth, MeanCVaR, MinCVaR, TargetUtility
    from models.rules.risk_limits import CashCVaR, IndexCVaR, MinReturn, WealthCVaR
    from models.rules.trading_limits import MaxHoldings, Turnover, Weight
    from scenario_trees.credit.correlation_matrix import CorrelationMatrix
    from scenario_trees.credit.credit import Credit
    from scenario_trees.credit.index_factors import IndexFactors
    from scenario_trees.credit.industry_factors import IndustryFactors
    from scenario_trees.credit.recovery import Recovery
    from scenario_trees.credit.return_history import ReturnHistory
    from scenario_trees.credit.transitions import TransitionMatrix
    from scenario_trees.errors import AlmError, InputError, WorkerError
    from scenario_trees.history.calibration import calibrate
    from scenario_trees.history.history import History
    from scenario_trees.market.bonds import Bond
    from scenario_trees.market.curves import Curve
    from scenario_trees.market.market import Market, Process
    from scenario_trees.market.portfolio import Portfolio
    from scenario_trees.pension.assumptions import Inflation
    from scenario_trees.pension.classes import AssetClass
    from scenario_trees.pension.model import PensionModel
    from scenario_trees.pension.scheme import Benefits, Scheme
    from scenario_trees.tree.tree import Tree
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
