"""A Pyomo model as an .lp or .mps file."""

import re
from pathlib import Path
from typing import Any

from alm.atomic import replacing
from scenario_trees.errors import check_choice

_FORMATS = (".lp", ".mps")


def check_model_file(path: Path) -> None:
    check_choice("The file's ending", path.suffix.lower(), _FORMATS)


def write_model(model: Any, path: Path) -> None:
    check_model_file(path)
    with replacing(path) as draft:
        model.write(str(draft), path.suffix.lower()[1:], io_options={"labeler": _Labels()})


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
