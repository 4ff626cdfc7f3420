"""A file of the decisions made so far, from which a stopped backtest resumes.

Each decision is filed under a hash of all that it depends on: the policy, the model, the costs,
the weights held, the history up to its date, and the code. So nothing stale can be found, and
a history that has gained a month needs only that month solved.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from alm.installation import installed
from alm.output.file_kinds import CHECKPOINT
from alm.output.single_file import writing
from alm.paths import errors_in_words
from models.backtest.optimised import Optimised
from models.backtest.policies import Decision, ExAnteRisk, Policy, Situation
from models.backtest.walk import BacktestSetup
from scenario_trees.errors import InputError
from scenario_trees.market.fat_tailed import FatTailed, is_stated
from scenario_trees.words import WARNING

FORMAT, VERSION = "credit-alm backtest checkpoint", 1


class Checkpoint:
    """Keeps only built-in programmes. No hash can cover all that a user's own code depends on."""

    def __init__(self, path: Path, setup: BacktestSetup) -> None:
        self.path, self.recalled = path, 0
        self._shared = _digest([installed(), setup.forecast, setup.fallback])
        self._decisions, self._found = _read(path)
        self._failure: str | None = None
        with errors_in_words(path):
            path.parent.mkdir(parents=True, exist_ok=True)
        self._write()

    @property
    def notes(self) -> list[str]:
        notes = [self._failure] if self._failure else []
        if self.recalled:
            notes += [f"The run resumed: {self.recalled:,} decisions came from {self.path.name}."]
        elif self._found:
            name = self.path.name
            notes += [f"Nothing in {name} is for these inputs and code: every date was solved."]
        return notes

    def recall(self, policy: Policy, situation: Situation) -> Decision | None:
        found = self._decisions.get(self._key(policy, situation) or "")
        self.recalled += found is not None
        return found

    def keep(self, made: list[tuple[Policy, Situation, Decision]]) -> None:
        for policy, situation, decision in made:
            # A solver that ran out of time may do better next time.
            finished = decision.status in ("optimal", "infeasible")
            if finished and (key := self._key(policy, situation)):
                self._decisions[key] = decision
        try:
            self._write()
            self._failure = None
        except InputError as error:
            # The backtest can finish without its checkpoint, and the next date tries again.
            self._failure = f"{WARNING} the checkpoint lacks the last decisions. {error}"

    def _key(self, policy: Policy, situation: Situation) -> str | None:
        if type(policy) is not Optimised:
            return None
        if not all(type(rule).__module__.startswith("models.") for rule in policy.rules):
            return None
        return _digest([self._shared, policy, situation.past, situation.weights, situation.costs])

    def _write(self) -> None:
        """Most notes are the same on every date, so each is written once and then numbered."""
        notes: dict[str, int] = {}
        decisions = {
            key: {
                "weights": each.weights,
                "status": each.status,
                "reason": each.reason,
                "promise": each.ex_ante and asdict(each.ex_ante),
                "notes": [notes.setdefault(note, len(notes)) for note in each.notes],
            }
            for key, each in self._decisions.items()
        }
        content = {"format": FORMAT, "version": VERSION, "notes": [*notes], "decisions": decisions}
        content["sha256"] = _digest([content["notes"], decisions])
        with writing(self.path, CHECKPOINT) as draft:
            draft.write_text(json.dumps(content, allow_nan=False), encoding="utf-8")


def _read(path: Path) -> tuple[dict[str, Decision], int]:
    """The decisions that its hash vouches for, and how many it has. Release 0.1.0 wrote no hash."""
    try:
        if not path.is_file() or not (stored := path.read_bytes()):
            return {}, 0
        content = json.loads(stored)
        if content["format"] == FORMAT and content["version"] == VERSION:
            notes, decisions = content["notes"], content["decisions"]
            found = {key: _decision(each, notes) for key, each in decisions.items()}
            if "sha256" not in content:
                return {}, len(found)
            if content["sha256"] == _digest([notes, decisions]):
                return found, len(found)
    except OSError as error:
        raise InputError(f"The checkpoint {path} cannot be read: {error.strerror}.") from None
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        pass
    raise InputError(
        f"{path} is not a checkpoint of version {VERSION}, or is damaged, so it was left as it is. "
        "Remove it, or name another file."
    )


def _decision(saved: Mapping[str, Any], notes: list[str]) -> Decision:
    weights = None if saved["weights"] is None else tuple(map(float, saved["weights"]))
    if weights and not (min(weights) >= 0 and sum(weights) <= 1 + 1e-9):
        raise ValueError(weights)
    risk = saved["promise"] and ExAnteRisk(**{k: float(v) for k, v in saved["promise"].items()})
    own = tuple(str(notes[number]) for number in saved["notes"])
    return Decision(weights, str(saved["status"]), risk, str(saved["reason"]), own)


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, default=_plain).encode()).hexdigest()


def _plain(value: Any) -> Any:
    """Every digit counts, which a `repr` of an array does not give."""
    if is_dataclass(value):
        parts = [getattr(value, each.name) for each in fields(value)]
        if isinstance(value, FatTailed):
            parts.append(list(map(is_stated, parts)))
        return [
            type(value).__name__,
            [list(e.items()) if isinstance(e, Mapping) else e for e in parts],
        ]
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        exact = np.where(np.isnan(value), np.inf, value).astype("<f8")
        return [value.shape, hashlib.sha256(exact.tobytes()).hexdigest()]
    return value.tolist() if hasattr(value, "tolist") else repr(value)
