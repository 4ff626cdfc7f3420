"""A planner's programme as the Pyomo model that users add to and export."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.opt import ProblemFormat

from models.planning.planner import Planner
from models.programme.affine import Affine
from models.programme.problem import Problem, Rows
from models.programme.pyomo_model import PyomoModel
from models.solving.pooling import written_out
from scenario_trees.arrays import Floats
from scenario_trees.errors import InputError

MOST_TAIL_ROWS = 250_000
"""Beyond this, writing the tails as Pyomo constraints takes minutes and gigabytes."""


class PyomoView:
    def __init__(self, planner: Planner) -> None:
        self._builder = planner.formulation.builder
        self._problem = problem = planner.formulation.problem(planner.levels)
        self._whole = sum(tail.loss.size for tail in problem.tails.values()) <= MOST_TAIL_ROWS
        if self._whole:
            flat = written_out(problem)
        else:
            # An impossible row, so that no outside solver can take the rest for the programme.
            flat = problem.extended({"tails_are_left_out": Rows(Affine.fixed(1))}, tails={})
        self._written = PyomoModel(flat, problem.width)
        self.model = self._written.model
        self._places: dict[Any, tuple[int, int]] = {}

    def with_additions(self, problem: Problem) -> Problem:
        return self._written.with_additions(problem)

    def load(self, x: Floats) -> None:
        self._written.load(x)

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
        return self._written.expression(self._builder.wealth(stage)[np.array([place])])

    def write(self, path: Path) -> None:
        model = self.model
        if not self._whole:
            problem = self._written.with_additions(self._problem)
            model = PyomoModel(written_out(problem), problem.width).model
        form = ProblemFormat.mps if path.suffix.lower() == ".mps" else ProblemFormat.cpxlp
        model.write(str(path), form, io_options={"labeler": _Labels()})


class _Labels:
    """Names in these formats are short, ASCII and without spaces, which can make two alike."""

    def __init__(self) -> None:
        self._given: dict[int, str] = {}
        self._taken: set[str] = set()

    def __call__(self, part: Any) -> str:
        if id(part) not in self._given:
            name = part.name.replace("[", "(").replace("]", ")")
            label = re.sub(r"[^\w()]", "_", name, flags=re.ASCII)[:200]
            while label in self._taken:
                label += f"_{len(self._taken)}"
            self._given[id(part)] = label
            self._taken.add(label)
        return self._given[id(part)]
