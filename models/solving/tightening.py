"""Smaller big Ms for a programme's switches, from the limits that are imposed on it."""

from dataclasses import replace

import numpy as np

from models.programme.affine import Affine
from models.programme.problem import Problem, Rows
from scenario_trees.arrays import Floats

_WORTH = 0.5
"""A bound over this share of initial wealth is little better than the builder's own."""


def tightened(problem: Problem) -> Problem:
    """With rows that cut off no answer, but let the relaxation see what a count rules out.

    The builder knows only that a holding is within the fund. If a limit keeps it to 2%, then it is
    also within 2% times its switch, and so 20 holdings can be no more than 40% of the fund.
    """
    most, tight = _implied_upper(problem), problem.extended()
    for name, each in problem.switches.items():
        if each.columns.shape[1] > 1:
            continue
        columns = each.columns[:, 0]
        if (cut := (problem.lower[columns] == 0) & (most[columns] < _WORTH)).any():
            own = np.where(cut, most[columns].clip(0) + 1e-9, 1.0)
            tight.switches[name], allowed = (
                replace(each, most=own),
                Affine.each(each.on[cut], own[cut]),
            )
            tight.rows[f"{name}_tightened"] = Rows(Affine.each(columns[cut]) - allowed)
    return tight


def _implied_upper(problem: Problem) -> Floats:
    """The most that one row lets each variable be, when the others are at their most helpful."""
    most = np.full(problem.width, np.inf)
    for rows in problem.rows.values():
        terms = rows.amount.widened(problem.width).tocoo()
        row, column, weight = (each[terms.data != 0] for each in (terms.row, terms.col, terms.data))
        helpful = weight * np.where(weight > 0, problem.lower[column], problem.upper[column])
        room = -(np.bincount(row, helpful, rows.amount.size) + rows.amount.constant)[row]
        held = (weight > 0) & np.isfinite(room)
        np.minimum.at(most, column[held], (room[held] + helpful[held]) / weight[held])
    return most
