"""Growing a whole tree from a seed."""

from collections.abc import Sequence

from scenario_trees.credit.credit import Credit
from scenario_trees.dynamics.economy import market_model
from scenario_trees.errors import check_count, check_type
from scenario_trees.generation.generator import ScenarioGenerator
from scenario_trees.generation.shape import Shape
from scenario_trees.generation.tree import Tree
from scenario_trees.generation.tree_spec import TreeSpec
from scenario_trees.instruments.instrument import Security
from scenario_trees.instruments.universe import Universe
from scenario_trees.market.market import Market


def grow_tree(
    bonds: Sequence[Security],
    market: Market,
    credit: Credit,
    shape: Shape,
    seed: int,
    notes: Sequence[str] = (),
) -> Tree:
    check_count("seed", seed, least=0)
    check_type("market", market, Market, "a Market")
    check_type("credit", credit, Credit, "a Credit")
    universe = Universe(bonds, credit)
    model = market_model(market, universe.scale, universe.growth)
    generator = ScenarioGenerator(universe, model, shape.times)
    return Tree(*TreeSpec(generator, shape, (int(seed),), notes=tuple(notes)).grow())
