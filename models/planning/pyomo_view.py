"""A planner's programme as the Pyomo model that users add to and export."""

from typing import Any

import numpy as np

from models.planning.planner import Planner
from models.planning.result import Result
from models.programme.affine import Affine
from models.programme.problem import Problem, Rows
from models.programme.pyomo_model import PyomoModel
from models.solving.pooling import written_out
from scenario_trees.errors import InputError

MOST_TAIL_ROWS = 250_000
"""Beyond this, writing the tails as Pyomo constraints takes minutes and gigabytes."""


class PyomoView(PyomoModel):
    def __init__(self, planner: Planner) -> None:
        self._builder = planner.formulation.builder
        self._scale = planner.objective.scale(planner.setting)
        self._problem = problem = planner.formulation.problem(planner.levels)
        self._whole = sum(tail.loss.size for tail in problem.tails.values()) <= MOST_TAIL_ROWS
        if self._whole:
            flat = written_out(problem)
        else:
            # An impossible row, so that no outside solver can take the rest for the programme.
            flat = problem.extended({"tails_are_left_out": Rows(Affine.fixed(1))}, tails={})
        super().__init__(flat, problem.width, self._scale)
        self._places: dict[Any, tuple[int, int]] = {}

    def wealth(self, node: Any) -> Any:
        tree = self._builder.setting.tree
        self._places = self._places or {
            name: (stage, place)
            for stage in range(len(tree.stages))
            for place, name in enumerate(tree.node_names(stage))
        }
        if node not in self._places:
            raise InputError(f'The tree has no node "{node}". `nodes` lists them by date.')
        stage, place = self._places[node]
        return self.expression(self._builder.wealth(stage)[np.array([place])])

    def whole(self) -> Any:
        """`model`, or a copy of it with the tails that were left out."""
        if self._whole:
            return self.model
        return model_of(self.with_additions(self._problem), self._scale)


def model_of(problem: Problem, scale: float) -> Any:
    """The whole programme. `scale` turns its cost into the objective that is reported."""
    return PyomoModel(written_out(problem), problem.width, scale).model


def plan_model(result: Result) -> Any:
    """The programme of which `result` is the optimum, at the levels that were imposed."""
    if result.customised:
        raise InputError("This plan has constraints added in Pyomo, so use its `Programme.model`.")
    return PyomoView(Planner.of(result)).whole()
