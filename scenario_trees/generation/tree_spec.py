"""All that decides a tree, and growing its stages from that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from scenario_trees.arrays import Flags, Floats
from scenario_trees.errors import InputError
from scenario_trees.generation.assumptions import assumptions, input_notes
from scenario_trees.generation.drawn_moments import DrawnMoments, Measured
from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.generation.shape import Shape
from scenario_trees.generation.spread_law import spread_law
from scenario_trees.instruments.instrument import Asset
from scenario_trees.sampling.draws import SamplerMaker, Seed
from scenario_trees.sampling.jumps import JumpSampler
from scenario_trees.sampling.matched import MatchedSampler
from scenario_trees.sampling.plain import PlainSampler, UnbiasedSampler
from scenario_trees.sampling.strata import LEAST_CHILDREN, SpreadLaw, StratifiedSampler


@dataclass(frozen=True, eq=False)
class TreeSpec:
    """`moves` records, by period, how many issuers and pools moved."""

    generator: ScenarioGenerator
    shape: Shape
    seed: Seed
    moves: tuple[Floats, ...] = ()
    notes: tuple[str, ...] = ()
    """What was assumed or repaired before the bonds came here."""
    drawn: tuple[DrawnMoments, ...] = ()
    """By period, for a model that has a `law`."""

    def sampler(self, stage: int, seed: Seed) -> SamplerMaker:
        """Its way to draw the children at `stage`, on the streams of `seed`."""
        seed = (*seed, stage)
        if self.shape.sampling == "matched":
            children = self.shape.counts[stage - 1]
            if law := self.law(stage):
                return partial(JumpSampler, seed=seed, children=children, law=law)
            return partial(MatchedSampler, seed=seed, children=children)
        return partial(
            PlainSampler,
            seed=seed,
            branches=self.shape.branches[stage - 1],
            standardise=self.shape.sampling == "standardised",
        )

    def exact_sampler(self, stage: int, seed: Seed, children: int) -> SamplerMaker:
        """A way to draw children on which a plan can be scored without bias."""
        if (law := self.law(stage)) and law.jumps:
            return partial(StratifiedSampler, seed=seed, children=children, law=law)
        return partial(UnbiasedSampler, seed=seed, children=children)

    def law(self, stage: int) -> SpreadLaw | None:
        return spread_law(self.generator.model, *self.generator.times[stage - 1 : stage + 1])

    def grow(self) -> tuple[Any, ...]:
        """The fields of its `Tree`."""
        generator, universe = self.generator, self.generator.universe
        stages, moves, corrections = [generator.root()], [], []
        reached: Floats = np.ones(1)
        numbers = range(1, len(generator.times))
        samplers = [self.sampler(number, self.seed) for number in numbers]
        laws = zip(samplers, map(self.law, numbers), strict=True)
        measured = [Measured(sampler, law) for sampler, law in laws if law]
        for growth in generator.tree([each.make for each in measured] or samplers):
            moves.append(np.tensordot(reached, growth.moves, 1))
            corrections.append(np.abs(growth.corrections))
            reached = reached[growth.stage.parent] * growth.stage.probability
            stages.append(growth.stage)
        for stage in stages:
            if stage.price.min() < -1e-9:
                _check_by_notional(universe.assets, stage.price.min(axis=0) < -1e-9)
        notes = self.jump_notes() + _correction_note(np.concatenate(corrections))
        return (
            universe.assets,
            tuple(stages),
            generator.market.as_of,
            universe.scale,
            generator.model.names,
            (*self.notes, *input_notes(generator), *notes),
            assumptions(generator, self.shape, self.seed[0]),
            replace(self, moves=tuple(moves), drawn=tuple(each.moments for each in measured)),
        )

    def jump_notes(self) -> list[str]:
        if not self.generator.model.jump_frequency:
            return []
        if self.shape.sampling != "matched":
            return [
                f'With sampling = "{self.shape.sampling}" the jump in spreads is left to chance, '
                'so a node may have too few jumps or none. "matched" gives it branches of its own.'
            ]
        if min(self.shape.counts) >= LEAST_CHILDREN:
            return []
        return [
            f"Warning: a node with fewer than {LEAST_CHILDREN} branches has none for the jump in "
            "spreads. Spreads keep their means there, but their risk is understated."
        ]


def _check_by_notional(assets: Sequence[Asset], negative: Flags) -> None:
    for asset in (each for each in compress(assets, negative) if not each.by_notional):
        raise InputError(
            f'"{asset.name}" can be worth less than nothing, so a plan cannot hold it by market '
            "value. Give its class `by_notional = True`."
        )


def _correction_note(sizes: Floats) -> list[str]:
    if sizes.max(initial=0) < 1e-6:
        return []
    absurd = (
        "Warning: at some node a bond's value was more than doubled, as too few branches cover its "
        "range, so its prices there are not to be believed. Use more branches, or less volatile "
        "spreads for very long bonds."
    )
    return [
        "Single issuers' values in the tree were scaled so that each bond's expected value at "
        f"each node is exact: by {sizes.mean() * 1e4:.1f}bp on average, and "
        f"{sizes.max() * 1e4:.0f}bp at most. More branches make this smaller.",
        *[absurd] * bool(sizes.max() > 1),
    ]
