"""The keys that name an index's snapshots, for a backtest on bonds."""

import os
from collections.abc import Callable
from concurrent.futures import Executor
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from alm.study.file_schema import HoldingsKeys
from alm.study.keys import ONE_OR_MORE, Columns, Day, Find, Rate
from models.progress import Progress

if TYPE_CHECKING:
    from scenario_trees.market.market import Market
    from scenario_trees.snapshots.series import Snapshots


class SnapshotsTable(HoldingsKeys):
    files: Annotated[list[str], ONE_OR_MORE]
    start: Day | None = None
    end: Day | None = None
    min_maturity: str | float | None = None
    max_maturity: str | float | None = None
    min_rating: str | None = None
    members: dict[str, Any] | None = None
    settlement: int | str | None = None
    events: str | None = None
    events_columns: Columns = None
    events_sheet: str | None = None
    unpriced: str | None = None
    distressed: str | None = None
    distressed_spread: Rate | None = None
    recovery: Rate | None = None
    price_jumps: str | None = None

    def read(
        self,
        find: Find,
        folder: Path,
        market: "Callable[[date], Market] | None" = None,
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> "Snapshots":
        """`folder` is the study's. `find` is given every file by name, and so can hash it.

        `market` gives that of a date, which implied ratings and floaters' margins need.
        """
        from alm.reading.snapshots.reader import read_snapshots
        from alm.reading.snapshots.sources import matching_files

        options = self.given("files")
        for key in options.keys() & {"events", "ratings_file"}:
            options[key] = find(options[key])
        files: list[Path] = []
        for name in (each.replace("\\", "/") for each in self.files):
            paths, _ = matching_files(name, folder)
            own = [find(_name_in_study(path, folder, name)) for path in paths]
            # A folder is passed on whole, so that a note names what else it holds.
            files += [folder / name] if (folder / name).is_dir() else own
        return read_snapshots(files, market=market, progress=progress, executor=executor, **options)


def _name_in_study(path: Path, folder: Path, given: str) -> str:
    if os.path.isabs(given) or not path.is_relative_to(folder):
        return path.as_posix()
    return path.relative_to(folder).as_posix()
