"""Reading a tree: its graph, its dates, its ratings and an index on it."""

from datetime import date

import networkx
import numpy as np
import pytest

from scenario_trees.errors import InputError
from scenario_trees.generation.stage import Stage
from scenario_trees.generation.tree import Tree
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.instrument import Asset


@pytest.fixture(scope="module")
def tree(grow, market):
    bonds = [Bond("gilt", "GOV", 0.04, "2032-03-07"), Bond("weak", "Caa1", 0.1, "2029-06-01")]
    return grow(bonds, market, ["6m", "2y"], [9, 4])


def test_the_graph_is_the_same_tree(tree):
    graph = tree.to_networkx()
    assert networkx.is_arborescence(graph)
    assert len(graph) == 1 + 9 + 36
    for leaf, name in enumerate(tree.node_names(2)):
        path, data = networkx.shortest_path(graph, 0, name), graph.nodes[name]
        chance = np.prod(
            [graph.edges[edge]["probability"] for edge in networkx.utils.pairwise(path)]
        )
        assert [chance, data["probability"]] == pytest.approx([tree.probabilities[2][leaf]] * 2)
        assert path[1] == tree.node_names(1)[tree.ancestors(2, 1)[leaf]]
        assert data["price"]["weak"] == tree.stages[2].price[leaf, 1]
        assert data["income"]["gilt"] == tree.stages[2].income[leaf, 0]
        assert (data["time"], data["cash_growth"]) == (2, tree.stages[2].cash_growth[leaf])


def test_a_stage_is_found_by_tenor_date_or_years(tree):
    names = ["today", "6m", 0.5, date(2025, 7, 15), "24m", None]
    assert [tree.stage_at(each) for each in names] == [0, 1, 1, 1, 2, 2]
    with pytest.raises(InputError, match="Its dates are: today, 6m, 2y"):
        tree.stage_at("1y")


def test_ratings_are_named_with_government_and_default(tree):
    names, codes = tree.rating_codes(2)
    found = np.array(names)[codes]
    assert set(found[:, 0]) == {"GOV"}
    assert {"CCC", "D"} <= set(found[:, 1])
    assert ((found[:, 1] == "D") == (tree.stages[2].price[:, 1] == 0)).all()


def test_an_index_reinvests_its_income_and_then_earns_the_cash_rate():
    def stage(time, price, income):
        one = np.ones(1)
        return Stage(time, np.zeros(1, int), one, 1.01 * one, np.array([price]), np.array([income]))

    prices = [[1.0, 0.5], [1.1, 0.0], [0.0, 0.0], [0.0, 0.0]]
    incomes = [[0.0, 0.0], [0.05, 0.2], [1.21, 0.0], [0.0, 0.0]]
    tree = Tree((Asset("a"), Asset("b")), tuple(map(stage, range(4), prices, incomes)))
    first = 0.75 * 1.15 + 0.25 * 0.4
    growth = np.concatenate(tree.index_growth({"a": 3, "b": 1}))
    assert growth == pytest.approx([1, first, first * 1.1, first * 1.1 * 1.01], abs=1e-15)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (None, "no index of its own"),
        ({"gilt": 0}, "weights above zero"),
        ({"gilt": -1}, "0 or more"),
        ({"guilt": 1}, 'Did you mean "gilt"'),
    ],
)
def test_bad_index_weights_are_refused(tree, weights, message):
    with pytest.raises(InputError, match=message):
        tree.index_growth(weights)
