"""A tree from a fan of paths, by k-means at each node in turn, and how well it fits them."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.cluster.vq import kmeans2

from scenario_trees.arrays import Floats, Ints
from scenario_trees.pension.source import SchemeTree
from scenario_trees.pension.stages import SchemeStage
from scenario_trees.sampling.draws import streams

_TAIL = 0.05


def clustered(fan: SchemeTree, branches: Sequence[int], seed: int) -> list[SchemeStage]:
    """A node is the mean of its paths, and its probability their share. Means are thus exact."""
    stages: list[SchemeStage] = [fan.stages[0]]
    node: Ints = np.zeros(fan.scenarios, int)
    swaps = fan.by_notional
    for number, children in enumerate(branches, start=1):
        random, now = streams((seed, number), 1)[0], fan.stages[number]
        figures = _figures(fan, number)
        spread = figures.std(axis=0)
        points = figures / np.where(spread > 1e-12, spread, np.inf)
        points[:, -1] *= np.sqrt((~swaps).sum())  # Liabilities count as much as all the assets.
        label = np.zeros_like(node)
        for rows in np.split(np.argsort(node, kind="stable"), np.cumsum(np.bincount(node))[:-1]):
            label[rows] = _labels(points[rows], children, random)
        keys, child = np.unique(node * children + label, return_inverse=True)
        parent, sizes = keys // children, np.bincount(child)
        before = np.where(swaps, 1, fan.stages[number - 1].price[now.parent])
        arrays = dict(now.arrays()) | {"price": now.price / before, "income": now.income / before}
        means: dict[str, Any] = {name: _means(values, child) for name, values in arrays.items()}
        for name in ("price", "income"):
            means[name] = means[name] * np.where(swaps, 1, stages[-1].price[parent])
        if "alive" in means:
            means["alive"] = means["alive"] > 0
        means |= {"parent": parent, "probability": sizes / np.bincount(node)[parent]}
        stages.append(replace(now, **means))
        node = child
    return stages


def fit(fan: SchemeTree, tree: SchemeTree) -> tuple[dict[str, Any], ...]:
    """For each date, each class's return since the last, and the benefits' value."""
    classes = [each.name for each in tree.assets if not each.by_notional]
    names, rows = [*classes, "cash", "liability value"], []
    for number in range(1, len(tree.stages)):
        paths, nodes = (_moments(each, number) for each in (fan, tree))
        for at, name in enumerate(names):
            row: dict[str, Any] = {"date": tree.label(number), "variable": name}
            for place, figure in enumerate(("mean", "deviation", "tail")):
                row[f"paths_{figure}"] = float(paths[place][at])
                row[f"tree_{figure}"] = float(nodes[place][at])
            rows.append(row | {"correlation_error": float(np.abs(paths[3] - nodes[3])[at].max())})
    return tuple(rows)


def _figures(tree: SchemeTree, number: int) -> Floats:
    now, funded = tree.stages[number], ~tree.by_notional
    before = tree.stages[number - 1].price[now.parent]
    growth = (now.price + now.income)[:, funded] / before[:, funded]
    return np.column_stack([growth - 1, now.cash_growth - 1, now.value])


def _moments(tree: SchemeTree, number: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Means, deviations, bad 5% points (low returns, a high value) and correlations."""
    figures, chances = _figures(tree, number), tree.probabilities[number]
    mean = chances @ figures
    covariance = (figures - mean).T * chances @ (figures - mean)
    deviation = np.sqrt(np.diag(covariance))
    scale = np.where(deviation > 1e-12 * np.maximum(np.abs(mean), 1), deviation, np.inf)
    low, high = np.quantile(figures, (_TAIL, 1 - _TAIL), 0, method="inverted_cdf", weights=chances)
    return mean, deviation, np.append(low[:-1], high[-1]), covariance / np.outer(scale, scale)


def _labels(points: Floats, clusters: int, random: np.random.Generator) -> Ints:
    distinct, place = np.unique(points, axis=0, return_inverse=True)
    if len(distinct) <= clusters:
        return place.ravel()
    with warnings.catch_warnings():
        # A cluster that empties is simply not a node.
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        labels: Ints = kmeans2(points, clusters, iter=15, minit="++", rng=random)[1]
    return labels


def _means(values: Floats, group: Ints) -> Floats:
    sums = np.zeros((group.max() + 1, *values.shape[1:]))
    np.add.at(sums, group, values)
    return (sums.T / np.bincount(group)).T
