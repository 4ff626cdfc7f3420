"""All that decides a scheme's scenarios."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

from scenario_trees.credit.credit import Credit
from scenario_trees.dynamics.correlations import CREDIT, GROWTH, SPREADS, Correlations
from scenario_trees.dynamics.paths import Paths
from scenario_trees.errors import InputError, check_choice, check_count, check_type
from scenario_trees.generation.shape import check_memory
from scenario_trees.instruments.classes import AssetClass
from scenario_trees.instruments.instrument import Security
from scenario_trees.liabilities.scheme import Scheme
from scenario_trees.market.dates import When
from scenario_trees.market.extrapolation import Extrapolation, extended
from scenario_trees.market.fat_tailed import OWN_MOVES, changed
from scenario_trees.market.inflation import INFLATION, Inflation
from scenario_trees.market.market import RATE, Market
from scenario_trees.market.spreads import holds_yields
from scenario_trees.pension.balance_sheet import BalanceSheet
from scenario_trees.pension.source import ScenarioSource

_LEAVES, _FIRST = 7000, 32
"""The size of a tree whose branching is chosen here, and the children of its root."""
_CREDIBLE = (0.02, 20)
"""Funding ratios beyond these mean that assets and benefits are in different units."""


@dataclass(frozen=True, eq=False)
class PensionModel:
    """A scheme, what it may hold, and the economy: all that decides its scenarios.

    Parameters
    ----------
    scheme : Scheme
        The benefits, the assets and the valuation basis.
    classes : sequence of AssetClass
        What it may hold besides cash. Any other `Security` must be pooled or free of credit
        risk, and must keep a price above zero until the horizon. Any swaps that the scheme holds
        are listed here too.
    market : Market
        The curves, and how they move.
    inflation : Inflation
        Break-even inflation, and how it moves.
    dates : sequence
        The dates of the stages, as tenors or dates. Each is a whole number of years after the
        valuation date.
    branches : sequence of int, optional
        The children of each node, for each date. By default the tree has about 7,000 leaves.
    seed : int, default 0
        The same seed gives the same scenarios.
    credit : Credit, optional
        For corporate classes. The default is ``Credit()``.
    correlations : mapping, optional
        Pairs among "rate", "inflation", "credit", growth classes and ratings, as in
        ``{"equity": {"rate": 0.1}}``. "growth" and "spreads" stand for all of those. The manual
        lists the defaults.
    extrapolation : str or float, default "last-forward"
        The government curve beyond its last tenor: that, "last-zero", or an ultimate forward
        rate.
    paths : optional
        Another generator's scenarios, from `read_paths`. They replace the model's, and bring
        their own credit risk and correlations. The market must then name no `model`.

    Raises
    ------
    InputError
        If the parts disagree, as when assets and benefits seem to be in different units, or the
        tree would not fit in memory.

    Examples
    --------
    >>> scheme = alm.Scheme(alm.Benefits(dict.fromkeys(range(1, 21), 10.0)), assets=120.0)
    >>> gilts = alm.AssetClass("gilts", "government", maturity=10)
    >>> economy = alm.Market("2026-06-30", 0.04), alm.Inflation(0.025)
    >>> alm.PensionModel(scheme, [gilts], *economy, dates=["1y", "5y"]).branching
    (32, 64)
    """

    scheme: Scheme
    classes: Sequence[Security]
    market: Market
    inflation: Inflation
    _: KW_ONLY
    dates: Sequence[When]
    branches: Sequence[int] | None = None
    seed: int = 0
    credit: Credit | None = None
    correlations: Correlations = field(default_factory=dict)
    extrapolation: Extrapolation = "last-forward"
    paths: Paths | None = None

    def __post_init__(self) -> None:
        check_type("scheme", self.scheme, Scheme, "a Scheme")
        check_type("market", self.market, Market, "a Market")
        check_type("inflation", self.inflation, Inflation, "an Inflation")
        if getattr(self.market, "inflation", None) not in (None, self.inflation):
            raise InputError("The market has another `inflation` than the model. Give only one.")
        check_type("credit", self.credit, (Credit, type(None)), "a Credit")
        self._check_names()
        check_type("paths", self.paths, (Paths, type(None)), "the result of read_paths")
        if self.paths is not None and (self.credit or self.correlations):
            raise InputError("Outside scenarios bring their own `credit` and `correlations`.")
        if self.paths is not None and self.market.fat_tailed:
            raise InputError(
                f"{self.paths.source} moves the market, so the fat-tailed model would do nothing. "
                "Remove the market's `model`, or the outside scenarios."
            )
        stated = changed(self.market.fat_tailed) if self.market.fat_tailed else []
        for key in (key for key in stated if key in OWN_MOVES):
            raise InputError(f"A scheme holds no single issuer's bonds. Remove `{key}`.")
        assets, owed = self.scheme.assets, self.source.sheet.liability_value
        if not _CREDIBLE[0] <= assets / owed <= _CREDIBLE[1]:
            raise InputError(
                f"The assets are {assets:,.2f} and the benefits are worth {owed:,.2f}. Are they in "
                "the same unit? Give the assets in whole money, and the benefits' `unit`."
            )
        if (swaps := self.source.sheet.swap_value) >= assets:
            raise InputError(
                f"The swaps are worth {swaps:,.2f}, which leaves nothing of the assets, "
                f"{assets:,.2f}. The assets include the swaps' value."
            )
        if self.paths is None:
            check_memory(self.branching, len(self.classes))

    @cached_property
    def source(self) -> ScenarioSource:
        """The source of its tree and its paths."""
        rule = self.extrapolation
        # A rating's own yields go on by the same rule, whatever the government curve does.
        spreads = {
            rating: extended(each, rule) if holds_yields(each) else each
            for rating, each in self.market.spreads.items()
        }
        curve = extended(self.market.curves[RATE], rule)
        market = replace(self.market, curve=curve, spreads=spreads)
        assumed = self.inflation, self.credit or Credit(), self.correlations, self.paths
        sheet = BalanceSheet(self.scheme, self.classes, market, *assumed)
        if self.paths is not None:
            from scenario_trees.pension.external import ExternalSource

            return ExternalSource(sheet, self.dates, self.seed, self.paths)
        from scenario_trees.pension.simulated import SimulatedSource

        return SimulatedSource(sheet, self.dates, self.seed)

    @cached_property
    def branching(self) -> tuple[int, ...]:
        """The children at each date. By default later dates have even counts, the earlier more."""
        if self.branches is None:
            counts = [_FIRST if len(self.dates) > 1 else _LEAVES]
            for left in range(len(self.dates) - 1, 0, -1):
                fair = (_LEAVES / math.prod(counts)) ** (1 / left)
                counts.append(min(2 * max(round(fair / 2), 1), 2 * _FIRST) if fair > 1.1 else 1)
            return tuple(counts)
        given = self.branches
        if (
            isinstance(given, str)
            or not isinstance(given, Sequence)
            or len(given) != len(self.dates)
        ):
            raise InputError(f"branches must have a count for each of {len(self.dates)} dates.")
        for each in given:
            check_count("Each of branches", each)
        return tuple(map(int, given))

    def _check_names(self) -> None:
        if not isinstance(self.classes, Sequence) or not self.classes:
            raise InputError("A scheme needs a list of one or more asset classes.")
        taken = {"cash", "other", RATE, INFLATION, CREDIT, SPREADS, GROWTH}
        for each in self.classes:
            check_type("Each asset class", each, Security, "an AssetClass")
            growth = isinstance(each, AssetClass) and each.type == "growth"
            if each.id in taken or (growth and each.id in self.market.spreads):
                raise InputError(f'An asset class cannot be called "{each.id}": that is taken.')
            taken.add(each.id)
        swaps, held = [e.id for e in self.classes if e.by_notional], self.scheme.notional or {}
        if len(swaps) == len(self.classes):
            raise InputError("A scheme needs one or more asset classes besides its swaps.")
        for name in self.scheme.mix:
            if name in swaps:
                raise InputError(f'mix: "{name}" is a swap, and has no share. Give its `notional`.')
            check_choice("mix", name, [*(each.id for each in self.classes), "cash"])
        for name in held:
            check_choice("notional", name, swaps)
        for name in (name for name in swaps if not held.get(name)):
            raise InputError(
                f'The scheme holds none of the swap "{name}", and a pension policy cannot trade '
                "swaps. Give its `notional`, or remove it."
            )
