"""How inflation, growth assets and the credit factor move with the fat-tailed model's market.

A correlation is of two whole moves, with the jump. Scaled to a variance of 1, a move is d W + j J,
where W is Brownian and J is the common jump, so two correlate at d d' corr(W, W') + j j'. Each
added W is its projection on what it has a stated correlation with, plus a part of its own. Its
correlations with the model's other factors follow from that, and so cannot disagree with theirs.
"""

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from scenario_trees.arrays import Floats
from scenario_trees.dynamics.correlations import (
    CREDIT,
    GROWTH,
    SPREADS,
    Correlations,
    StatedPairs,
    check_valid,
)
from scenario_trees.dynamics.fat_tailed import FatTailedModel
from scenario_trees.errors import InputError
from scenario_trees.market.inflation import INFLATION
from scenario_trees.market.market import RATE

DEFAULTS = {
    (INFLATION, RATE): 0.6,
    (GROWTH, RATE): 0.1,
    (GROWTH, SPREADS): -0.6,
    (GROWTH, GROWTH): 0.6,
    (CREDIT, GROWTH): 0.4,
    (CREDIT, SPREADS): -0.3,
}
"""From US history. `benchmarks.long_horizons` prints it beside them."""
_ADVICE = (
    " Growth assets also fall together when spreads jump. One that should not, such as gold, "
    "needs its correlation with `spreads` set to 0."
)


class Projection:
    """`matrix` is of the Brownian motions of the model's factors, and then of those `added`.

    `falls` is what a jump takes from the log of each `growth` asset, in its own volatilities.
    """

    def __init__(
        self,
        model: FatTailedModel,
        added: Sequence[str],
        growth: Sequence[str],
        given: Correlations,
    ) -> None:
        self._model, self._added, self._growth = model, added, growth
        self._ratings, self._factors = model.names[1:], [*model.factors, *added]
        terms, names = model.terms, [*model.names, *added]
        if growth and terms.growth_jump**2 * model.jump_frequency >= 1:
            raise InputError(
                f"With {model.jump_frequency:g} jumps a year, a `growth_jump` of "
                f"{terms.growth_jump:g} alone is more than a growth asset's whole volatility. "
                f"Make it less than {model.jump_frequency**-0.5 - 0.005:.2f}."
            )
        # The defaults suit the default market. A calibrated one may leave them no room.
        for self.scale in np.linspace(1, 0, 21).tolist():
            self._fit(StatedPairs(model.market, names, growth, {}))
            if np.linalg.eigvalsh(self.matrix)[0] > -1e-10:
                break
        self._fit(stated := StatedPairs(model.market, names, growth, given))
        check_valid(self.matrix, self._factors, _ADVICE * any(self.falls.values()))
        self._check_met(stated)

    def correlation(self, first: str, second: str) -> float:
        """Of the whole moves of two that were added, ratings, or "rate"."""
        (one, j), (other, k) = self._parts(first), self._parts(second)
        return float(one @ self.matrix @ other + j * k)

    def describe(self) -> str:
        """Those of the whole moves. Ratings are named together, by their average."""
        shown = [each for each in self._added if self._ratings or each != CREDIT]
        rated = {SPREADS: self._ratings} if self._ratings else {}
        groups = {RATE: [RATE], **rated, **{each: [each] for each in shown}}
        words = [
            f"{one} with {other} {value:g}"
            for one, other in combinations(groups, 2)
            if (value := round(self._mean(groups[one], groups[other]), 2))
        ]
        meaning = '"rate" is the ten-year yield' + ', and "spreads" the average rating' * bool(
            rated
        )
        return f"{'; '.join([*words, 'others 0'])}. They count the jump; {meaning}"

    def notes(self) -> list[str]:
        note = (
            "The default correlations of growth assets, inflation and the credit factor do not fit "
            f"beside this market's own, so they were weakened to {self.scale:.0%} of their size, "
            "apart from the jump. The assumptions list those that hold."
        )
        return [note] * (self.scale < 1)

    def _mean(self, some: Sequence[str], others: Sequence[str]) -> float:
        return float(np.mean([self.correlation(*pair) for pair in product(some, others)]))

    def _fit(self, stated: StatedPairs) -> None:
        self.falls = {name: self._fall(stated, name) for name in self._growth}
        own, size = self._model.factors, len(self._model.factors)
        self.matrix: Floats = (matrix := np.eye(len(self._factors)))
        matrix[:size, :size] = inner = np.array(
            [[self._model.correlation(a, b) for b in own] for a in own]
        )
        loadings = np.array([self._loading(stated, name, inner) for name in self._added])
        matrix[size:, :size] = loadings @ inner
        matrix[:size, size:] = matrix[size:, :size].T
        for (i, one), (k, other) in combinations(enumerate(self._added), 2):
            given = stated.between(one, other)
            smooth = self._smooth(one, [other], given, self._group(other))
            if smooth is None:
                smooth = loadings[i] @ inner @ loadings[k]
            else:
                smooth /= self._parts(other)[0].sum()
            if given is None and {one, other} <= {*self._growth}:
                smooth = float(np.clip(smooth, 0, 0.95))
            matrix[size + i, size + k] = matrix[size + k, size + i] = smooth

    def _fall(self, stated: StatedPairs, name: str) -> float:
        """Less, or a rise, if the asset is said to move against spreads less than equities do."""
        found = (stated.between(name, key) for key in self._model.market.spreads or [SPREADS])
        given = [each for each in found if each is not None]
        share = np.clip(np.mean(given) / DEFAULTS[GROWTH, SPREADS], -1, 1) if given else 1
        return float(share * self._model.terms.growth_jump * bool(self._model.jump_frequency))

    def _anchors(self, stated: StatedPairs, name: str) -> list[tuple[list[str], float | None, str]]:
        """What `name` is correlated with on average, any figure given, and their group."""
        covered = {other for one, other in stated.pairs if one in (name, self._group(name))}
        named = [each for each in self._ratings if each in covered]
        anchors = [([each], stated.between(name, each), SPREADS) for each in named]
        if rest := [each for each in self._ratings if each not in named]:
            given = stated.between(name, rest[0])
            # The default would contradict a rating that was named, so the rest then follow from it.
            anchors += [(rest, given, SPREADS)] * (given is not None or not named)
        return [([RATE], stated.between(name, RATE), RATE), *anchors]

    def _loading(self, stated: StatedPairs, name: str, inner: Floats) -> Floats:
        rows, targets = [np.zeros(len(inner))], [0.0]
        for others, given, group in self._anchors(stated, name):
            if (smooth := self._smooth(name, others, given, group)) is not None:
                rows.append(np.mean([self._parts(e)[0][: len(inner)] for e in others], axis=0))
                targets.append(smooth)
        anchors = np.array(rows)
        return anchors.T @ np.linalg.pinv(anchors @ inner @ anchors.T, 1e-10) @ targets

    def _smooth(
        self, name: str, others: Sequence[str], given: float | None, group: str
    ) -> float | None:
        """The covariance of the W of `name` with the mean d W of `others`. None if it is free."""
        pair = self._group(name), group
        whole = DEFAULTS.get(pair, DEFAULTS.get(pair[::-1])) if given is None else given
        if whole is None:
            return None
        weights, jump = self._parts(name)
        smooth = (whole - jump * np.mean([self._parts(e)[1] for e in others])) / weights.sum()
        return float(smooth * (1 if given is not None or pair == (GROWTH, GROWTH) else self.scale))

    def _group(self, name: str) -> str:
        return GROWTH if name in self._growth else name

    def _parts(self, name: str) -> tuple[Floats, float]:
        """d W as weights on the Brownian motions, and j. Both are zero for what never moves."""
        model, weights = self._model, np.zeros(len(self._factors))
        if name == RATE:
            weights[: len(model.factors)] = model.direction(RATE)
            return weights, 0.0
        root = np.sqrt(model.jump_frequency)
        if name in self._ratings:
            sizes = np.array([model.terms.volatility(name), root * model.terms.jump_size])
            smooth, jump = sizes / (np.linalg.norm(sizes) or 1)
        else:
            jump = -root * self.falls.get(name, 0.0)
            smooth = np.sqrt(1 - jump**2)
        weights[self._factors.index(name)] = smooth
        return weights, float(jump)

    def _check_met(self, stated: StatedPairs) -> None:
        """Two ratings that move as one cannot differ, and one that only jumps has no freedom."""
        for name in self._added:
            for others, given, _ in self._anchors(stated, name):
                moving = all(self.correlation(each, each) for each in others)
                found = self._mean([name], others)
                if given is not None and moving and abs(found - given) > 1e-6:
                    raise InputError(
                        f"The correlation of {name} with {', '.join(others)} cannot be {given:g} "
                        f"in this market, whose own parameters make it {found:.2f}. Leave it out."
                    )
