"""An analysis that is asked for without a study file. Its arguments stand for a study's keys."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from alm.jobs.analyse.schema import AnalyseStudy
from alm.jobs.analyse.study import AnalyseRunner
from alm.reading.tables.sources import PATHS
from alm.study.file_schema import CurveTable, curve_keys
from alm.study.loading import study_from
from scenario_trees.errors import InputError, check_type
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import as_date
from scenario_trees.market.market import Market

_NO_STUDY = Path("analyse")
"""Errors begin with this where a study's name would be."""
_WITH_KEYS = ("portfolio", "index", "market.curve")


class ArgumentsRunner(AnalyseRunner):
    """`given` has the arguments that no key can hold, by the table that each stands for."""

    has_study_file = False

    def __init__(self, study: AnalyseStudy, given: Mapping[str, Any]) -> None:
        self.given = given
        super().__init__(_NO_STUDY, study, {})

    @classmethod
    def of(
        cls,
        sources: Mapping[str, Any],
        keys: Mapping[str, Any],
        overrides: Mapping[str, Any],
    ) -> "ArgumentsRunner":
        """`sources` are the portfolio, the index and the curve, by their tables."""
        check_type(
            "overrides", overrides, Mapping, "a table of keys, as {'portfolio.frequency': 1}"
        )
        document: dict[str, Any] = {"kind": "analyse", "market": {}}
        given, tables = {}, {}
        for name, source in sources.items():
            if isinstance(source, Portfolio if name != "market.curve" else Curve | Market):
                _refuse_keys(name, source, overrides)
            elif not isinstance(source, pd.DataFrame):
                tables[name] = _keys(name, source)
                continue
            given[_placeholder(name)], tables[name] = source, {"file": _placeholder(name)}
        keys = dict(keys)
        if isinstance(market := sources["market.curve"], Market):
            as_of = overrides.get("as_of", keys.setdefault("as_of", market.as_of))
            if as_date("as_of", as_of) != market.as_of:
                raise InputError(f"as_of is {as_of}, but the market is that of {market.as_of}.")
        for key in overrides:
            if str(key).partition(".")[0] in ("kind", "variant"):
                raise InputError(f"{key} is only for a study file.")
        # A rerun has tuples for lists, and text for dates.
        changes = json.loads(json.dumps({**keys, **overrides}, default=_as_text))
        study = study_from(_NO_STUDY, document, tables | changes, lambda *_: AnalyseStudy).study
        assert isinstance(study, AnalyseStudy)
        return cls(study, given)

    def file(self, name: str) -> Any:
        return self.given[name] if name in self.given else super().file(name)

    @contextmanager
    def within(self, table: str) -> Iterator[None]:
        """A reader's advice names a key, so say how one is given without a study."""
        try:
            with super().within(table):
                yield
        except InputError as error:
            words = str(error)
            advises = " = " in words or ("`" in words and "--as-of" not in words)
            if table in _WITH_KEYS and advises and "--set" not in words:
                words += (
                    f"\nGive such a key as --set {table}.KEY=VALUE, or in Python in `overrides`."
                )
            raise InputError(words) from None

    @cached_property
    def _dated(self) -> tuple[date, str]:
        if self.study.as_of is None and isinstance(self._object("portfolio"), Portfolio):
            raise InputError("A Portfolio has no date. Give `as_of`, or a Market as `curve`.")
        return super()._dated

    def holdings(self, table: Any) -> Portfolio:
        own = self.given.get(table.file)
        return own if isinstance(own, Portfolio) else super().holdings(table)

    def curve(self, where: str, table: CurveTable, spread: bool = False) -> Curve:
        own = self.given.get(table.file or "")
        return own if isinstance(own, Curve) else super().curve(where, table, spread)

    @cached_property
    def market(self) -> Market:
        own = self._object("market.curve")
        return own if isinstance(own, Market) else super().market

    def _object(self, table: str) -> Any:
        return self.given.get(_placeholder(table))


def _placeholder(table: str) -> str:
    """In place of a file's name, and never one."""
    return f"\0{table}"


def _keys(table: str, source: Any) -> dict[str, Any]:
    if table != "market.curve":
        check_type(
            table.replace("portfolio", "holdings"),
            source,
            PATHS,
            "a path, a DataFrame or a Portfolio",
        )
    if table != "market.curve" or isinstance(source, os.PathLike):
        return {"file": os.fspath(source)}
    wanted = "a path, a DataFrame, a rate, rates by tenor, a Curve or a Market"
    check_type("curve", source, (str, float, int, Mapping), wanted)
    if isinstance(source, Mapping):
        return {"rates": {e if isinstance(e, str) else f"{e}y": v for e, v in source.items()}}
    with suppress(ValueError):
        source = float(source)
    return curve_keys(source)


def _refuse_keys(table: str, source: Any, overrides: Mapping[str, Any]) -> None:
    tables = ("market", "inflation") if isinstance(source, Market) else (table,)
    for key in overrides:
        if f"{key}.".startswith(tuple(f"{each}." for each in tables)):
            raise InputError(f"{key} would do nothing, as a {type(source).__name__} was given.")


def _as_text(value: Any) -> Any:
    if isinstance(value, date):
        return as_date("as_of", value).isoformat()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise InputError(f"A key cannot be set to a {type(value).__name__}.")
