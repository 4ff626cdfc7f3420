"""A study's portfolio, market and credit model, read from its files."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NoReturn

from alm.output.ownership import file_digest
from alm.paths import as_path
from alm.reading.holdings.reader import read_holdings, with_bonds
from alm.reading.holdings.treatment import IMPLIED
from alm.reading.market.curves import CurveFile
from alm.reading.tables import limits
from alm.study.file_schema import CurveTable, PortfolioTable
from alm.study.fitted import check_fitted, rated_by_agencies
from alm.study.history_schema import CalibrationTable
from alm.study.schema import (
    CreditTable,
    HoldingsStudy,
    InflationTable,
    ProcessTable,
    RecoveriesTable,
    Study,
)
from scenario_trees.credit.credit import Credit
from scenario_trees.credit.recovery import Recovery
from scenario_trees.credit.seniority import OTHER, by_seniority
from scenario_trees.credit.transitions import TransitionMatrix
from scenario_trees.errors import InputError
from scenario_trees.implied.fitting import fit_spreads
from scenario_trees.instruments.instrument import Security
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.curves import Curve
from scenario_trees.market.fat_tailed import FAT_TAILED
from scenario_trees.market.inflation import Inflation
from scenario_trees.market.market import Market, Process, paper_process, refuse_gaussian_keys


class Inputs:
    """`hashes` gathers the SHA-256 of every file that is read, by its name in the study."""

    has_study_file: ClassVar[bool] = True

    def __init__(
        self, path: Path, study: Study, hashes: dict[str, str], opened: dict[str, Any] | None = None
    ) -> None:
        self.path, self.study, self._hashes = path, study, hashes
        self._opened = {} if opened is None else opened
        """Files of curves and histories, by their keys, which serve for any valuation date."""
        if self.has_study_file:
            self.file(path.name)

    @contextmanager
    def within(self, table: str) -> Iterator[None]:
        """Says where in the study an error comes from."""
        try:
            yield
        except InputError as error:
            if str(error).startswith(self.path.name):
                raise
            raise InputError(f"{self.path.name}, {table}: {error}") from None

    def refuse(self, reason: str) -> NoReturn:
        """For an error that belongs to no one table."""
        raise InputError(f"{self.path.name}: {reason}")

    def refuse_idle(self, keys: Iterable[str], where: str) -> None:
        """A key that a job cannot honour is never ignored."""
        if idle := ", ".join(keys):
            self.refuse(f"{idle} would do nothing {where}. Remove it.")

    def file(self, name: str) -> Path:
        path = self.beside(name)
        try:
            found = path.is_file()
        except OSError as error:
            raise InputError(f"{name} cannot be read: {error.strerror}.") from None
        if not found:
            raise InputError(f'There is no file "{name}" (looked for at {path.absolute()}).')
        # Most readers refuse a file of this size at once, which its hash must not hold up.
        self._hashes[name] = "" if path.stat().st_size > limits.MAX_BYTES else self._hash(name)
        return path

    def hashes(self) -> dict[str, str]:
        """Those of all the files so far, the very large ones included."""
        self._hashes |= {name: known or self._hash(name) for name, known in self._hashes.items()}
        return self._hashes

    def files_read(self) -> set[Path]:
        """By this run or any other of the study."""
        return {self.beside(name) for name in self._hashes}

    def _hash(self, name: str) -> str:
        try:
            return file_digest(self.beside(name))
        except OSError as error:
            raise InputError(f"{name} cannot be read: {error.strerror}.") from None

    def beside(self, name: str) -> Path:
        return as_path(name.replace("\\", "/"), self.path.parent)

    @property
    def as_of(self) -> date:
        assert self.study.as_of is not None
        return self.study.as_of

    @cached_property
    def portfolio(self) -> Portfolio:
        if (table := self.study.portfolio) is None:
            return Portfolio(())
        with self.within("portfolio"):
            read = self.grouped(self._bonds, table)
        return self.with_swaps(read)

    def grouped(self, read: Portfolio, table: PortfolioTable) -> Portfolio:
        """In classes, if the table asks for that."""
        if table.buckets is not None and not table.group:
            raise InputError("`buckets` needs `group = true`.")
        if table.buckets is not None:
            return read.in_classes(self.as_of, table.buckets)
        return read.in_classes(self.as_of) if table.group else read

    def with_swaps(self, read: Portfolio) -> Portfolio:
        if not (swaps := self.swaps):
            return read
        with self.within("swap"):
            notional = {swap.id: amount for swap, amount in swaps}
            bonds = (*read.bonds, *(swap for swap, _ in swaps))
            return replace(read, bonds=bonds, holdings={**read.holdings, **notional})

    @cached_property
    def swaps(self) -> list[tuple[Security, float]]:
        """Each [[swap]], and its notional."""
        found: list[tuple[Security, float]] = []
        for number, table in enumerate(getattr(self.study, "swap", ()), start=1):
            with self.within(f"swap.{number}"):
                found.append((table.build(self.as_of), table.notional))
        return found

    @property
    def priced_table(self) -> tuple[str, PortfolioTable | None]:
        """The holdings file to whose prices any spreads are fitted, and its table's name."""
        return "portfolio", self.study.portfolio

    @cached_property
    def _bonds(self) -> Portfolio:
        """Those of `priced_table`, before any grouping."""
        _, table = self.priced_table
        assert table is not None
        return self.holdings(table)

    def holdings(self, table: PortfolioTable) -> Portfolio:
        """Those of a table's file. Fitted spreads need the holdings, which then go without."""
        if (market := self.study.market) is None:
            return self._holdings(table)
        needs_spreads = table.missing_coupon == "par" or table.unrated == IMPLIED
        fitted = any(each.fitted for each in market.spreads.values()) and not needs_spreads
        return self._holdings(table, market=self._government if fitted else self.market)

    @cached_property
    def _government_curve(self) -> Curve:
        assert self.study.market is not None
        return self.curve("market.curve", self.study.market.curve)

    @cached_property
    def _government(self) -> Market:
        """The market without its spreads or its model."""
        market = Market(self.as_of, self._government_curve)
        if isinstance(self.study, HoldingsStudy) and self.study.inflation:
            return replace(market, inflation=self.inflation(self.study.inflation))
        return market

    def _holdings(self, table: PortfolioTable, **changes: Any) -> Portfolio:
        options = table.given("file", "group", "buckets") | changes
        if table.ratings_file:
            options["ratings_file"] = self.file(table.ratings_file)
        return self._read_holdings(self.file(table.file), options)

    def _read_holdings(self, file: Path, options: dict[str, Any]) -> Portfolio:
        return with_bonds(read_holdings(file, self.as_of, **options))

    def _with_fitted(
        self, curve: Curve, given: dict[str, Curve], names: Iterable[str]
    ) -> dict[str, Any]:
        """The spreads `given`, and fitted ones for the other ratings. `names` ask for that."""
        with self.within("market.spreads"):
            scale = self.credit.matrix.ratings
            table = check_fitted(self.priced_table[1], names, tuple(given), scale)
        with self.within(self.priced_table[0]):
            if table.unrated == IMPLIED:
                changes = {"unrated": "exclude", "market": self._government}
                rated = rated_by_agencies(lambda: self._holdings(table, **changes))
            else:
                rated = self._bonds
        with self.within("market.spreads"):
            assert self.study.market is not None
            model, inflation = self.study.market.chosen(), self._government.inflation
            market = Market(self.as_of, curve, given, model=model, inflation=inflation)
            return dict(fit_spreads(rated, market, self.credit).spreads)

    @cached_property
    def market(self) -> Market:
        table = self.study.market
        assert table is not None
        curve = self._government_curve
        spreads = {
            rating: self.curve(f"market.spreads.{rating}", each, spread=True)
            for rating, each in table.spreads.items()
            if not each.fitted
        }
        if fitted := [rating for rating in table.spreads if rating not in spreads]:
            spreads = self._with_fitted(curve, spreads, fitted)
        rest = table.given(
            "curve", "spreads", "processes", "calibration", "extrapolation", "fat_tailed"
        )
        with self.within("market"):
            if table.model == FAT_TAILED:
                refuse_gaussian_keys(table.given())
            rest["model"] = table.chosen()
            market = Market(self.as_of, curve, spreads, **rest)
        if table.calibration is not None:
            with self.within("market.calibration"):
                market = self._calibrated(market, table.calibration, rest)
        own = {name: self._process(name, each, market) for name, each in table.processes.items()}
        if isinstance(self.study, HoldingsStudy) and self.study.inflation:
            market = replace(market, inflation=self.inflation(self.study.inflation))
        with self.within("market"):
            return replace(market, processes={**market.processes, **own})

    def inflation(self, table: InflationTable) -> Inflation:
        curve = self.curve("inflation.curve", table.curve)
        with self.within("inflation"):
            return Inflation(curve, **table.given("curve"))

    @cached_property
    def credit(self) -> Credit:
        table = self.study.credit or CreditTable()
        options = table.given()
        with self.within("credit"):
            if table.transitions:
                options["transitions"] = table.transitions.matrix(self.file)
            if table.correlation is not None:
                options["correlation"] = table.correlation.build(self.file)
            if table.recovery:
                options["recovery"] = _recoveries(table.recovery)
            credit = Credit(**options)
            if credit.spread_offset == "drop" and self.study.holds_classes:
                raise InputError("No class has a spread of its own. Remove `spread_offset`.")
            if credit.matrix.root != TransitionMatrix.root and self.study.in_whole_years:
                raise InputError("Every step here is a whole year. Remove `transitions.root`.")
            return credit

    def rules(
        self, check: Callable[[Any], object] | None = None, **options: Any
    ) -> tuple[Any, list[Any]]:
        """The objective and limits. `check` tries each limit, so that an error names its table."""
        study: Any = self.study
        with self.within("objective"):
            objective = study.objective.build(**options)
        return objective, self.built_limits(check, **options)

    def built_limits(
        self, check: Callable[[Any], object] | None = None, **options: Any
    ) -> list[Any]:
        study: Any = self.study
        limits = []
        for number, table in enumerate(study.limit, start=1):
            with self.within(f"limit.{number} ({table.type})"):
                limits.append(table.build(**options))
                if check:
                    check(limits[-1])
        return limits

    def curve(self, where: str, table: CurveTable, spread: bool = False) -> Curve:
        with self.within(where):
            if len(table.model_fields_set & {"file", "rate", "rates"}) != 1:
                raise InputError("Give one of `file`, `rate` and `rates`.")
            if table.file is not None:
                if (keys := repr(table)) not in self._opened:
                    self._opened[keys] = CurveFile(self.file(table.file), **table.given("file"))
                curve: Curve = self._opened[keys].on(self.as_of)
                return curve
            if unused := table.given("rate", "rates", "type", "compounding", "holds"):
                raise InputError(f"`{next(iter(unused))}` is only for a curve in a file.")
            if table.type == "instantaneous":
                raise InputError('`type = "instantaneous"` is only for a curve in a file.')
            # Where it is known, a spread's default is passed, so that no digit is lost to a change.
            usual = "continuous" if spread and table.holds != "yields" else None
            build: Callable[..., Curve] = getattr(Curve, table.type or "zero")
            rates = table.rate if table.rates is None else table.rates
            return build(rates, table.compounding or usual, holds=table.holds)

    def _calibrated(self, market: Market, table: CalibrationTable, given: Iterable[str]) -> Market:
        from scenario_trees.calibration.estimation import calibrate

        if clashing := sorted({*given} - {"model"}):
            raise InputError(f"It estimates the correlations, so remove market.{clashing[0]}.")
        options: dict[str, Any] = {"model": market.model}
        options |= {} if table.window is None else {"window": table.window}
        if (keys := repr(table)) not in self._opened:
            self._opened[keys] = table.read(self.file)
        found = calibrate(self._opened[keys], self.as_of, **options)
        return found.market(self.as_of, market.curve, market.spreads)

    def _process(self, name: str, table: ProcessTable, market: Market) -> Process:
        """The study's keys come first, then any calibration, then the paper's."""
        with self.within(f"market.processes.{name}"):
            default = market.processes.get(name) or paper_process(name)
            options = (asdict(default) if default else {}) | table.given()
            if not {"volatility", "reversion"} <= options.keys():
                raise InputError("There is no default, so give `volatility` and `reversion`.")
            return Process(**options)


def _recoveries(table: RecoveriesTable) -> dict[str, Recovery]:
    """A study's own rules come before a published table's."""
    rules = {name: Recovery(**each.given()) for name, each in table.seniority.items()}
    if own := table.given("published", "seniority"):
        if "mean" not in own:
            raise InputError(f"recovery.{next(iter(own))} needs recovery.mean beside it.")
        rules.setdefault(OTHER, Recovery(**own))
    if table.published is None:
        return rules
    return by_seniority(table.published) | (by_seniority(rules) if rules else {})
