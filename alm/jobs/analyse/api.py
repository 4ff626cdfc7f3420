"""`analyse`: a fund's yields, spreads and durations, from its holdings and a curve."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from alm.calls import Call
from alm.jobs.analyse.analysing import run_analysis
from alm.jobs.analyse.arguments import ArgumentsRunner
from alm.jobs.analyse.reconciliation import checked
from alm.jobs.analyse.result import Analysis
from alm.jobs.analyse.setup import AnalysisSetup
from alm.reading.tables.sources import PATHS, Source
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import InputError
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.curves import Curve, Rates
from scenario_trees.market.market import Market
from scenario_trees.parallel import check_executor


def analyse(
    holdings: Source | Portfolio,
    curve: Source | Rates | Curve | Market,
    *,
    as_of: date | str | None = None,
    index: Source | Portfolio | None = None,
    credit: Credit | None = None,
    tenors: Sequence[str | float] | None = None,
    bands: Sequence[float] | None = None,
    published: Mapping[str, Mapping[str, float]] | None = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Analysis:
    """Give a fund's yields, spreads and durations, as `alm analyse` does.

    A bond with a price needs no rating. docs/analyse.md defines each figure.

    Parameters
    ----------
    holdings : path, DataFrame or Portfolio
        The fund. A file or a table is read as `read_holdings` reads it, with unrated="NR".
    curve : path, DataFrame, float, mapping, Curve or Market
        The government curve. Bare rates are annually compounded zero rates. A `Market` also gives
        the date, and any spreads, inflation and model. Otherwise the model is fat-tailed.
    as_of : date or str, optional
        The valuation date, on which trades settle. By default the holdings must show it.
    index : path, DataFrame or Portfolio, optional
        The holdings of an index to compare the fund with.
    credit : Credit, optional
        The credit model, for the risk against `index`.
    tenors : sequence of str or float, optional
        Those of the key rates. By default 6m, 1y, 2y, 3y, 5y, 7y, 10y, 20y and 30y.
    bands : sequence of float, optional
        The years to maturity at which one band ends and the next begins. By default 1, 3, 5, 7, 10
        and 20.
    published : mapping, optional
        Figures to reconcile with, as `Portfolio.published` has them. By default the file's own.
    overrides : mapping of str to any, optional
        Any key of a study of this kind, as `--set` gives it: `{"portfolio.frequency": 1}`.
    seed : int, optional
        For anything that is drawn. By default 0.
    executor : concurrent.futures.Executor, optional
        Taken as by every job. An analysis is quick, and gives it no work.

    Returns
    -------
    Analysis

    Raises
    ------
    InputError
        If an argument or a file is wrong, or nothing shows the valuation date.

    Examples
    --------
    >>> import pandas as pd
    >>> line = {"id": "ACME31", "coupon": "5%", "maturity": "2031-06-30", "price": 100, "par": 1e6}
    >>> result = alm.analyse(pd.DataFrame([line]), {"1y": 0.035, "10y": 0.042}, as_of="2026-06-30")
    >>> round(result.fund["yield"], 6), round(result.fund["modified_duration"], 3)
    (0.05, 4.376)
    """
    check_executor(executor)
    sources = {"portfolio": holdings, "market.curve": curve}
    sources |= {} if index is None else {"index": index}
    keys = {"as_of": as_of, "analyse.tenors": tenors, "analyse.bands": bands, "seed": seed}
    keys = {key: each for key, each in keys.items() if each is not None}
    runner = ArgumentsRunner.of(sources, keys, {} if overrides is None else overrides)
    setup = _with_objects(runner.setup, credit, published)
    with runner.within("valuing the portfolio"):
        result = run_analysis(setup)
    if runner.given:
        call, hashes = _call_on_objects(setup), {}
    else:
        names = {"holdings": holdings, "curve": curve, "index": index}
        names = {k: os.fspath(e) if isinstance(e, PATHS) else e for k, e in names.items()}
        options = {"as_of": as_of, "tenors": tenors, "bands": bands, "seed": seed}
        objects = {"credit": credit, "published": published, "overrides": overrides}
        call, hashes = Call.of("analyse", **names, **options, **objects), runner.hashes()
    named = f": {Path(holdings).name}" if isinstance(holdings, PATHS) else ""
    title, name = runner.study.title or f"{result.title}{named}", runner.study.name
    result = replace(result, _call=call)
    return result.amended(timings=runner.timings, title=title, name=name, input_hashes=hashes)


def _with_objects(setup: AnalysisSetup, credit: Credit | None, published: Any) -> AnalysisSetup:
    if credit is not None:
        if setup.index is None or setup.credit is not None:
            raise InputError("`credit` needs an `index`, and cannot also be set in `overrides`.")
        setup = replace(setup, credit=credit)
    if published is not None:
        setup = replace(setup, portfolio=replace(setup.portfolio, published=checked(published)))
    return setup


def _call_on_objects(setup: AnalysisSetup) -> Call:
    """A summary cannot hold a DataFrame, so it holds all that was read."""
    return Call.of(
        "analyse",
        holdings=setup.portfolio,
        curve=setup.market,
        index=setup.index,
        credit=setup.credit if setup.index else None,
        tenors=setup.tenors,
        bands=setup.bands,
        published=setup.portfolio.published or None,
        seed=setup.seed,
    )
