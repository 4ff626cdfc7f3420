"""Growing a whole tree from a seed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import InputError, check_count, check_type
from scenario_trees.generation.assumptions import assumptions, input_notes
from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.generation.shape import Shape
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.market import Market
from scenario_trees.sampling.draws import SamplerMaker, Seed
from scenario_trees.sampling.matched import MatchedSampler
from scenario_trees.sampling.plain import PlainSampler


@dataclass(frozen=True, eq=False)
class TreeSpec:
    """All that decides a tree. `moves` records, by period, how many issuers and pools moved."""

    economy: ScenarioGenerator
    shape: Shape
    seed: Seed
    moves: tuple[Floats, ...] = ()
    notes: tuple[str, ...] = ()
    """What was assumed or repaired before the bonds came here."""

    def sampler(self, stage: int, seed: Seed) -> SamplerMaker:
        """The recipe's way to draw the children at `stage`, on the streams of `seed`."""
        seed = (*seed, stage)
        if self.shape.sampling == "matched":
            return partial(MatchedSampler, seed=seed, children=self.shape.counts[stage - 1])
        return partial(
            PlainSampler,
            seed=seed,
            branches=self.shape.branches[stage - 1],
            standardise=self.shape.sampling == "standardised",
        )

    def grow(self) -> Tree:
        economy = self.economy
        root, state = economy.root()
        stages, moves, corrections = [root], [], []
        reached: Floats = np.ones(1)
        for number in range(1, len(economy.times)):
            growth = economy.grow(number, state, self.sampler(number, self.seed))
            moves.append(np.tensordot(reached, growth.moves, 1))
            corrections.append(np.abs(growth.corrections))
            state, reached = growth.state, reached[growth.stage.parent] * growth.stage.probability
            stages.append(growth.stage)
        return Tree(
            economy.universe.assets,
            tuple(stages),
            economy.market.as_of,
            economy.universe.scale,
            economy.factors.names,
            (*self.notes, *input_notes(economy), *_correction_note(np.concatenate(corrections))),
            assumptions(economy, self.shape, self.seed[0]),
            replace(self, moves=tuple(moves)),
        )


def grow_tree(
    bonds: Sequence[Bond],
    market: Market,
    credit: Credit,
    shape: Shape,
    seed: int,
    notes: Sequence[str] = (),
) -> Tree:
    check_count("seed", seed, least=0)
    check_type("market", market, Market, "a Market")
    check_type("credit", credit, Credit, "a Credit")
    if extra := credit.beyond_one_factor():
        raise InputError(f"Only credit VaR takes {extra}. A tree takes one Gaussian correlation.")
    economy = ScenarioGenerator(bonds, market, credit, shape.times)
    return TreeSpec(economy, shape, (int(seed),), notes=tuple(notes)).grow()


def _correction_note(sizes: Floats) -> list[str]:
    if sizes.max(initial=0) < 1e-6:
        return []
    return [
        "Single issuers' values in the tree were scaled so that each bond's expected value at "
        f"each node is exact: by {sizes.mean() * 1e4:.1f}bp on average, and "
        f"{sizes.max() * 1e4:.0f}bp at most. More branches make this smaller."
    ]
