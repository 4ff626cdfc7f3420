"""A user's own policy, named in a study. Studies get passed around, so none runs code unasked."""

import ast
import os
import sys
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from scenario_trees.errors import InputError, check_choice

CONSENT = "ALM_RUN_POLICY_CODE"


class PolicyCode:
    """The function `name` of a Python file, which is parsed now and run only when first called."""

    def __init__(self, path: Path, name: str) -> None:
        self.path, self.__name__ = path, name
        try:
            self._tree = ast.parse(path.read_bytes(), str(path))
        except (SyntaxError, ValueError) as error:
            raise InputError(f"{path.name} is not valid Python: {error}.") from None
        defined = [each.name for each in self._tree.body if isinstance(each, ast.FunctionDef)]
        check_choice(f"The function in {path.name}", name, defined)

    def check_consent(self) -> None:
        if os.environ.get(CONSENT) != "1":
            raise InputError(
                f"This policy runs the Python in {self.path}, which can do anything that you can. "
                f"If you trust that file, set the environment variable {CONSENT}=1."
            )

    def __call__(self, past: Any, weights: Mapping[str, float]) -> Any:
        return self._function(past, weights)

    @cached_property
    def _function(self) -> Any:
        self.check_consent()
        # Dataclasses look their module up by name.
        module = ModuleType(f"alm_policy_{self.path.stem}")
        sys.modules[module.__name__] = module
        module.__file__ = str(self.path)
        exec(compile(self._tree, str(self.path), "exec"), vars(module))
        return getattr(module, self.__name__)
