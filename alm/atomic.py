"""Replacing files so that an interrupt or a full disk leaves the earlier ones whole."""

import os
import shutil
import signal
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from scenario_trees.errors import InputError


@contextmanager
def errors_in_words(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}.") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write, which takes the place of `path` if the block ends well."""
    draft = _hidden(path.parent).with_suffix(f".tmp{path.suffix}")  # Some writers go by the ending.
    with errors_in_words(path), _tidy_if_terminated():
        try:
            yield draft
            _flush(draft)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """A hidden folder inside `folder`, and so on the same disk, that lasts for the block."""
    drafts = _hidden(folder)
    with _tidy_if_terminated():
        try:
            drafts.mkdir(parents=True)
            yield drafts
        finally:
            shutil.rmtree(drafts, ignore_errors=True)


def publish(drafts: Path, names: Sequence[str]) -> None:
    """Move files from `drafts` up to its parent, in order: all of them, or on a failure none.

    A name that has no draft is removed from the parent.
    """
    folder, earlier = drafts.parent, _hidden(drafts)
    earlier.mkdir()
    drafted = {name for name in names if (drafts / name).exists()}
    for name in drafted:
        _flush(drafts / name)
    existing = {name for name in names if (folder / name).exists()}
    try:
        for name in names:
            with errors_in_words(folder / name):
                if name in existing:
                    _keep(folder / name, earlier / name)
                if name in drafted:
                    os.replace(drafts / name, folder / name)
                else:
                    (folder / name).unlink(missing_ok=True)
    except BaseException:
        for name in reversed(names):
            if name not in existing:
                (folder / name).unlink(missing_ok=True)
            elif (earlier / name).exists() and not _same(earlier / name, folder / name):
                os.replace(earlier / name, folder / name)
        raise


@contextmanager
def _tidy_if_terminated() -> Iterator[None]:
    """`kill`, or a batch system's time limit, then unwinds the block as Ctrl-C does."""

    def unwind(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, unwind)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _keep(path: Path, copy: Path) -> None:
    """A second link keeps the file in its place meanwhile. Some disks have no links."""
    try:
        os.link(path, copy)
    except OSError:
        os.replace(path, copy)


def _same(kept: Path, path: Path) -> bool:
    return path.exists() and kept.samefile(path)


def _hidden(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex}.tmp"


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())
