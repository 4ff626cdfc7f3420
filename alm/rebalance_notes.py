"""What a reader of a rebalancing must be told."""

import numpy as np

from models.rebalancing.book import Book, Choice
from models.rebalancing.mandate import Mandate
from models.rebalancing.objectives import Goal, MinRegret

_FLATTERED = 0.1


def notes(book: Book, goal: Goal, mandate: Mandate, choice: Choice, status: str) -> tuple[str, ...]:
    found = [*choice.notes, *_fresh(book, goal, choice)]
    if choice.gap is None:
        found.append('Annealing does not prove its answer the best; method = "exact" can.')
    elif status != "optimal":
        found.append(f"Warning: these weights are within {choice.gap:,.6g} of the best, not at it.")
    if isinstance(goal, MinRegret) and choice.cost <= 1e-9 * book.scale:
        found.append(
            "Warning: no scenario has any regret, so many portfolios are as good as this one. "
            "Lower the `threshold`."
        )
    if abs(more := mandate.today @ (choice.weights - 1)) > 1e-6 * book.scale:
        found.append(
            f"The trades keep the {mandate.kept_words}, so today they "
            f"{'cost' if more > 0 else 'release'} {abs(more):,.2f}."
        )
    for name, table in book.tables.items():
        shared = [all(note in each.notes for each in book.tables.values()) for note in table.notes]
        found += [
            n if same else f"{n} ({name})" for n, same in zip(table.notes, shared, strict=True)
        ]
    return tuple(sorted(dict.fromkeys(found), key=lambda note: not note.startswith("Warning:")))


def _fresh(book: Book, goal: Goal, choice: Choice) -> list[str]:
    if not all(table.fresh for table in book.tables.values()):
        return ["The weights were not tested on fresh scenarios, so sampled figures flatter them."]
    today = np.ones(len(choice.weights))
    before, after = (book.outcomes(each, goal, fresh=True) for each in (today, choice.weights))
    was, now = (max(map(goal.cost, each)) for each in (before, after))
    gained = book.cost(today, goal) - choice.cost
    words = (
        f"on fresh scenarios the objective goes from {goal.reported(was):,.8g} to "
        f"{goal.reported(now):,.8g}, where the optimiser promised {goal.reported(choice.cost):,.8g}"
    )
    if gained > 0 and now > was:
        return [f"Warning: these trades do not help: {words}. Use more `scenarios`."]
    # A reward for expected value is not risk, and would hide the error in what is.
    risk = choice.cost + getattr(goal, "tau", 0) * (book.first.expected @ choice.weights)
    if now - choice.cost > max(_FLATTERED * abs(risk), 1e-9 * book.scale):
        return [f"Warning: {words}. Quote the fresh figures, or use more `scenarios`."]
    return []
