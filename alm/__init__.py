"""Pension funding studies, index backtests and credit VaR for credit-risky bonds.

The public names are those imported under `TYPE_CHECKING` below, and are listed nowhere else. Type
checkers and editors read that block as it stands. At run time each name is imported on first use,
so that the command starts quickly.
"""

import ast
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from alm.version import __version__

if TYPE_CHECKING:
    from alm.case_studies import copy_example, examples
    from alm.jobs.analyse.api import analyse
    from alm.jobs.analyse.result import Analysis
    from alm.jobs.backtest.api import backtest
    from alm.jobs.backtest.bonds.api import backtest_bonds
    from alm.jobs.backtest.bonds.result import BondBacktest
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
    from alm.jobs.running import check, run
    from alm.jobs.scorecard.api import scorecard
    from alm.jobs.scorecard.result import Scorecard
    from alm.jobs.track.api import track
    from alm.jobs.track.result import Tracking
    from alm.output.tree_files import save_tree
    from alm.parallel.cluster import Cluster
    from alm.parallel.workers import Workers
    from alm.reading.history.options import HistoryFile
    from alm.reading.history.reader import read_history
    from alm.reading.holdings.reader import read_holdings
    from alm.reading.liabilities.benefits import read_benefits
    from alm.reading.losses.reader import read_losses
    from alm.reading.market.correlations import read_correlations
    from alm.reading.market.curves import read_curve
    from alm.reading.market.issuer_factors import read_index_factors, read_industry_factors
    from alm.reading.market.returns import read_returns
    from alm.reading.market.transitions import read_transitions
    from alm.reading.snapshots.reader import read_snapshots
    from alm.reading.trees.paths import read_paths
    from alm.reading.trees.reader import read_tree
    from alm.repeating import rerun
    from alm.trees import build_tree
    from models.backtest.bonds.policies import FullReplication, StratifiedSampling
    from models.backtest.bonds.tracking import TrackIndex
    from models.backtest.optimised import Optimised
    from models.backtest.policies import (
        BuyAndHold,
        Decision,
        FixedWeights,
        Policy,
        Situation,
        TrailingRegression,
    )
    from models.errors import InfeasibleError, SolverError
    from models.limits.cash_flow import CashCover, Contributions
    from models.limits.characteristics import DTS, Duration, KeyRateDuration, SpreadDuration, Yield
    from models.limits.conditions import Limit, NodeCondition, RiskCondition
    from models.limits.funding import FundingCVaR, MinFunding
    from models.limits.notional import Notional
    from models.limits.restrictions import BuysOnly, Exclude, SalesOnly
    from models.limits.risk import CashCVaR, IndexCVaR, MinReturn, WealthCVaR
    from models.limits.tracking_error import TrackingError
    from models.limits.trading import MaxHoldings, Turnover, Weight
    from models.objectives.base import Objective
    from models.objectives.funding import MaxFunding, MinContributions
    from models.objectives.losses import MeanVaR, MinDeviation, MinRegret, MinShortfall
    from models.objectives.tracking import MinTrackingError
    from models.objectives.wealth import MaxWealth, MeanCVaR, MinCVaR, TargetUtility
    from models.pension.funding import Effort
    from models.pension.ladder import Ladder
    from models.pension.stresses import Stress
    from models.programme.accounts import Accounts
    from models.programme.fund import Liability
    from models.programme.measures import Measure
    from models.validation.limit_tests import FreshTest, OutOfSampleTest
    from scenario_trees.calibration.estimation import calibrate
    from scenario_trees.calibration.history import History
    from scenario_trees.credit.correlation_matrix import CorrelationMatrix
    from scenario_trees.credit.credit import Credit
    from scenario_trees.credit.index_factors import IndexFactors
    from scenario_trees.credit.industry_factors import IndustryFactors
    from scenario_trees.credit.recovery import Recovery
    from scenario_trees.credit.return_history import ReturnHistory
    from scenario_trees.credit.transitions import TransitionMatrix
    from scenario_trees.dynamics.model import MarketModel, MarketState
    from scenario_trees.errors import AlmError, InputError, WorkerError
    from scenario_trees.generation.tree import Tree
    from scenario_trees.implied.fitting import fit_spreads
    from scenario_trees.instruments.bonds import Bond
    from scenario_trees.instruments.classes import AssetClass
    from scenario_trees.instruments.instrument import Advance, CreditEvents, Instrument, Security
    from scenario_trees.instruments.portfolio import Portfolio
    from scenario_trees.instruments.swaps import InflationSwap, Swap
    from scenario_trees.instruments.terms import Floating
    from scenario_trees.liabilities.scheme import Benefits, Scheme
    from scenario_trees.market.curves import Curve
    from scenario_trees.market.fat_tailed import FatTailed
    from scenario_trees.market.inflation import Inflation
    from scenario_trees.market.market import Market, Process
    from scenario_trees.pension.model import PensionModel
    from scenario_trees.snapshots.series import Snapshots
    from scenario_trees.snapshots.snapshot import Snapshot
else:
    _HOMES = {
        alias.asname or alias.name: (line.module, alias.name)
        for block in ast.parse(__spec__.loader.get_source(__name__)).body
        if isinstance(block, ast.If)
        for line in block.body
        for alias in line.names
    }
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'alm' has no attribute '{name}'")
        module, own = _HOMES[name]
        globals()[name] = value = getattr(import_module(module), own)
        return value

    def __dir__() -> list[str]:
        return __all__


def _check_not_shadowed(package: str) -> None:
    ours, found = Path(__file__).parents[1] / package / "__init__.py", find_spec(package)
    if found is not None and found.origin and Path(found.origin).resolve() != ours.resolve():
        raise ImportError(
            f'alm needs its own package "{package}", but {found.origin} has that name and shadows '
            "it. Rename that file or folder, or run Python from another folder."
        )


_check_not_shadowed("models")
_check_not_shadowed("scenario_trees")
