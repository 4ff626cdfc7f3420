"""What the studies of both kinds of backtest do with their policies."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from alm.jobs.backtest.policy_code import CONSENT, PolicyCode
from alm.jobs.runner import Runner
from alm.record import Facts
from alm.study.input_summary import InputSummary
from scenario_trees.errors import InputError


class PolicyRunner(Runner):
    @abstractmethod
    def policy(self, table: Any) -> Any:
        """That of a [[policy]] that is not a user's function."""

    def read_policies(self, tables: Iterable[Any]) -> None:
        self.policies: dict[str, Any] = {}
        for number, table in enumerate(tables, start=1):
            with self.within(f"policy.{number} ({table.type})"):
                if (name := table.name or table.type) in self.policies:
                    raise InputError(f'Another policy is called "{name}". Give this one a `name`.')
                if table.type == "function":
                    self.policies[name] = PolicyCode(self.file(table.file), table.function)
                else:
                    self.policies[name] = self.policy(table)

    def check_consent(self) -> None:
        for name, code in self._code.items():
            with self.within(f'policy "{name}"'):
                code.check_consent()

    def summary(
        self, facts: Facts, policies: Mapping[str, Any], assets: pd.DataFrame, notes: Iterable[str]
    ) -> InputSummary:
        described = ((f"Policy: {name}", each.describe()) for name, each in policies.items())
        code = (
            f'Warning: "{name}" runs the Python in {each.path.name}, and needs {CONSENT}=1.'
            for name, each in self._code.items()
        )
        return InputSummary((*facts, *described), assets, tuple(dict.fromkeys([*code, *notes])))

    @property
    def _code(self) -> dict[str, PolicyCode]:
        return {name: each for name, each in self.policies.items() if isinstance(each, PolicyCode)}
