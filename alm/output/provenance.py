"""What every kind of summary has around its own figures: its format, and how to reproduce it."""

import math
import os
import platform
from collections.abc import Mapping
from datetime import date
from importlib.metadata import version
from typing import Any

import numpy as np

from alm.calls import Call
from alm.installation import code_digest
from alm.record import Background, RunRecord
from alm.version import __version__

FORMAT_VERSION = 1


def framed(
    kind: str,
    record: RunRecord,
    figures: Mapping[str, Any],
    background: Background,
    call: Call | None,
) -> dict[str, Any]:
    """A key that does not apply, and so is None, is left out. A study stands for its `call`."""
    summary = {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "title": record.title,
        "as_of": background.as_of,
        **figures,
        "assumptions": dict(background.facts),
        "seed": background.seed,
        "versions": {
            "alm": __version__,
            "alm_code": code_digest(),
            "python": platform.python_version(),
            **{name: version(name) for name in ("numpy", "scipy", "pandas", *background.libraries)},
        },
        "input_hashes": dict(record.input_hashes),
        "study": record.study,
        "call": call.plain() if call and record.study is None else None,
    }
    return _plain({key: value for key, value in summary.items() if value is not None})


def _plain(value: Any) -> Any:
    """Only what JSON has: no NumPy types, dates, NaN or infinity."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.isoformat() if isinstance(value, date) else value
