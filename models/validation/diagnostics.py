"""What is wrong with a tree, if anything, and what to do about it."""

from collections.abc import Iterator
from dataclasses import dataclass

from models.programme.costs import CostTable
from models.validation.arbitrage import Arbitrage, find_arbitrage
from scenario_trees.dynamics.fat_tailed import fat_tailed_in
from scenario_trees.generation.moment_errors import MomentErrors, moment_errors
from scenario_trees.generation.shape import BY_ISSUER
from scenario_trees.generation.tree import Tree
from scenario_trees.sampling.strata import LEAST_CHILDREN

_FEW_IN_TAIL = 2.5


@dataclass(frozen=True)
class PeriodCheck:
    """The period that ends at `stage`. `moment_errors` is None for a tree that was read."""

    stage: int
    children: float
    tail_children: float
    """How many of a node's children a tail of 1 - confidence holds, at their mean probability."""
    tail_scenarios: float
    """The same for all the nodes at the period's end."""
    arbitrage: Arbitrage
    moment_errors: MomentErrors | None


def check_tree(
    tree: Tree, costs: CostTable, confidence: float
) -> tuple[list[PeriodCheck], tuple[str, ...]]:
    """Each period's check, and the advice."""
    measured = moment_errors(tree, tree.recipe) if tree.recipe else [None] * tree.last
    periods, tail = [], 1 - confidence
    for number, found in enumerate(zip(find_arbitrage(tree, costs), measured, strict=True), 1):
        nodes = len(tree.stages[number])
        children = nodes / len(tree.stages[number - 1])
        periods.append(PeriodCheck(number, children, children * tail, nodes * tail, *found))
    return periods, tuple(line for each in periods for line in _advice(tree, each, confidence))


def _advice(tree: Tree, period: PeriodCheck, confidence: float) -> Iterator[str]:
    span = f"From {tree.label(period.stage - 1)} to {tree.label(period.stage)}"
    grown, arbitrage = period.moment_errors, period.arbitrage
    fat_tailed = tree.recipe is not None and fat_tailed_in(tree.recipe.generator.model) is not None
    matched = tree.recipe is not None and tree.recipe.shape.sampling == "matched"
    if grown and period.tail_children < _FEW_IN_TAIL:
        yield (
            f"{span}, only {period.tail_children:.2g} of a node's {period.children:.0f} children "
            f"lie in the worst {(1 - confidence) * 100:g}%, so a decision can dodge the few bad "
            f"outcomes that it sees. Use {round(4 / (1 - confidence))} branches or more."
        )
    if grown and max(grown.mean_error, grown.covariance_error) > 0.05:
        # The fat-tailed model has more factors, and shares its children with the jump.
        least = 3 * (len(tree.factors) + 7) if fat_tailed else len(tree.factors) + 2
        remedy = f"more than {least} branches" if period.children <= least else "more branches"
        remedy = remedy if matched else 'sampling = "matched"'
        yield (
            f"{span}, rates and spreads miss their means by up to {grown.mean_error:.2f} standard "
            f"deviations and their covariances by up to {grown.covariance_error:.0%}. The "
            f"optimiser will take this sampling error for opportunities. Use {remedy}."
        )
    issuers = len(tree.recipe.generator.universe.issuer_rating) if tree.recipe else 0
    if fat_tailed and period.stage == 1 and period.children < issuers:
        yield (
            f"{span}, there are {period.children:.0f} children for {issuers} single issuers, so a "
            "plan can pick the issuers that were lucky in them. If a limit fails out of sample, "
            f"use {BY_ISSUER * issuers:,} branches or more in this period."
        )
    if grown and grown.jump_children == 0:
        remedy = f"{LEAST_CHILDREN} branches or more" if matched else 'sampling = "matched"'
        yield (
            f"{span}, some node has no branch in which spreads jump, so a decision there takes no "
            f"account of that risk. Use {remedy}."
        )
    if grown and grown.migration_error > 0.01:
        yield (
            f"{span}, ratings move up to {grown.migration_error * 100:.1f} percentage points more "
            "or less often than the matrix says. Use more branches."
        )
    if arbitrage.nodes:
        cause = "Check that the file's prices and `cash_growth` mean this."
        if grown:
            cause = (
                "Spreads that pay more than sampled losses, and bonds' own spreads, cause this as "
                "well as too few branches; the test out of sample shows whether it matters."
            )
        if tree.by_notional.any():
            cause = f"It can take either side of a swap, within its limit on notional. {cause}"
        yield (
            f"{span}, {len(arbitrage.nodes)} of {arbitrage.tested} nodes tested hold a long-short "
            f"arbitrage, worth up to {arbitrage.gain * 1e4:,.1f}bp of the position, and "
            f"{arbitrage.after_costs} keep one after transaction costs. A plan cannot sell short, "
            f"but it can lean towards one. {cause}"
        )
    # Real spreads cross too, so under the fat-tailed model that is no fault.
    last = period.stage == tree.last and not fat_tailed
    if grown and last and max(grown.negative_spreads, grown.crossing_spreads) > 0.05:
        yield (
            f"At {tree.label(period.stage)}, some spread is negative in "
            f"{grown.negative_spreads:.0%} of scenarios, and a better rating pays more than a "
            f"worse one in {grown.crossing_spreads:.0%}; a downgrade can then be a gain. Spreads "
            "are normally distributed and are not floored. If that is too often, lower their "
            "volatilities or raise their correlation."
        )
