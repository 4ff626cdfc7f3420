"""The `alm` command. It imports little until it has work to do."""

import json
import logging
import os
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

import alm
from alm.paths import as_path
from alm.terminal.plain import printable
from scenario_trees.errors import AlmError, InputError
from scenario_trees.interrupts import left_running

_INTERRUPTED = 130

app = typer.Typer(
    help="Pension funding studies, index backtests and credit VaR for credit-risky bonds.",
    epilog=(
        "Exit status: 0 done, 1 the workers failed, 2 bad input, 3 no feasible plan, "
        "4 the solver stopped short."
    ),
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Rich's help shows a flag as if it took a value.
)

StudyPath = Annotated[Path, typer.Argument(help="A study file (TOML).", metavar="STUDY")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Change a key of the study. Repeatable."),
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write the summary, tables and report here.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print only the summary, as JSON.")]
WorkerCount = Annotated[
    int | None, typer.Option(metavar="N", help="Share the work among N local processes.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Share the work among a Dask cluster's workers."),
]
Patience = Annotated[
    float, typer.Option(metavar="SECONDS", help="How long to wait for a scheduler, or its workers.")
]


@app.command()
def run(
    study: StudyPath,
    out: Out = None,
    as_json: AsJson = False,
    overrides: Overrides = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    patience: Patience = 30,
) -> None:
    """Run a study."""
    from alm.terminal import console

    with _errors_in_words(), _showing_what_was_not_saved(as_json):
        with _executor(workers, scheduler, patience) as executor, console.progress() as progress:
            changes = _parsed(overrides)
            result = alm.run(study, out, overrides=changes, progress=progress, executor=executor)
        _show(result, out, as_json)


@app.command()
def analyse(
    holdings: Annotated[Path, typer.Argument(help="A fund's holdings file.", metavar="FILE")],
    curve: Annotated[
        str,
        typer.Option(
            "--curve", metavar="CURVE", help="The government curve: a file, or a rate such as 4%."
        ),
    ],
    as_of: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The valuation date, if the file does not show it."),
    ] = None,
    index: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The holdings of an index to compare with.")
    ] = None,
    out: Out = None,
    as_json: AsJson = False,
    overrides: Overrides = None,
) -> None:
    """Give a fund's yields, spreads and durations, with no study file."""
    from alm.jobs.saving import finish
    from alm.output.reservation import reserved

    with _errors_in_words(), _showing_what_was_not_saved(as_json):
        with nullcontext() if out is None else reserved(out) as folder:
            changes = _parsed(overrides)
            result = alm.analyse(holdings, curve, as_of=as_of, index=index, overrides=changes)
            finish(result, folder)
        _show(result, out, as_json)


@app.command()
def rerun(
    summary: Annotated[Path, typer.Argument(help="A result's summary.json.", metavar="SUMMARY")],
    study: Annotated[
        Path | None, typer.Argument(help="Its study file, if it had one.", metavar="STUDY")
    ] = None,
    out: Out = None,
    as_json: AsJson = False,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    patience: Patience = 30,
) -> None:
    """Work a result out again, if its inputs are unchanged."""
    with _errors_in_words(), _showing_what_was_not_saved(as_json):
        with _executor(workers, scheduler, patience) as executor:
            result = alm.rerun(summary, study, out=out, executor=executor)
        _show(result, out, as_json)


@app.command()
def check(study: StudyPath, overrides: Overrides = None) -> None:
    """Show how each input was understood. Solve nothing."""
    from alm.terminal import results

    with _errors_in_words():
        results.show_inputs(alm.check(study, overrides=_parsed(overrides)))


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(help="The case study to copy.")] = None,
    folder: Annotated[Path | None, typer.Argument(help="Where to put it.", metavar="DIR")] = None,
) -> None:
    """List the case studies, or copy one to DIR."""
    with _errors_in_words():
        if name is None:
            for each, title in alm.examples().items():
                typer.echo(f"{each:<20}{title}")
            return
        study = alm.copy_example(name, folder or Path(name))
        typer.echo(f"Copied. To run it: alm run {study} --out {study.parent / 'results'}")


def _version(asked: bool) -> None:
    if asked:
        typer.echo(alm.__version__)
        raise typer.Exit


@app.callback()
def options(
    _: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version.")
    ] = False,
) -> None:
    """Options that come before any command."""


@contextmanager
def _executor(
    workers: int | None, scheduler: str | None, patience: float
) -> Iterator[Executor | None]:
    if workers is not None and scheduler is not None:
        raise InputError("Give --workers for this machine or --scheduler for a cluster, not both.")
    if workers is not None:
        from alm.parallel.workers import Workers

        with Workers(workers) as executor:
            yield executor
    elif scheduler is not None:
        from alm.parallel.cluster import Cluster

        # Dask logs a traceback for each failure that is about to be put in words.
        logging.disable(logging.CRITICAL)
        try:
            with Cluster(scheduler, patience) as cluster:
                yield cluster
        finally:
            logging.disable(logging.NOTSET)
    else:
        yield None


def _show(result: Any, out: Path | None, as_json: bool, hint: bool = True) -> None:
    from alm.terminal import results

    if as_json:
        typer.echo(json.dumps(result.summary, indent=2))
    else:
        results.show_result(result, out and as_path(out), hint)


@contextmanager
def _showing_what_was_not_saved(as_json: bool) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if result := getattr(error, "result", None):
            _show(result, None, as_json, hint=False)
        raise


def _parsed(overrides: list[str] | None) -> dict[str, Any]:
    from alm.study.loading import parse_override

    return dict(map(parse_override, overrides or ()))


@contextmanager
def _errors_in_words() -> Iterator[None]:
    try:
        yield
    except AlmError as error:
        typer.echo(printable(str(error)), err=True)
        raise typer.Exit(error.exit_status) from None
    except MemoryError:
        typer.echo("The machine ran out of memory. Use fewer branches or assets.", err=True)
        raise typer.Exit(InputError.exit_status) from None


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal's code page lacks must not end the run.
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        # Click would take "~x.csv" for a user's home on Windows, and "[50,60]" for a wildcard.
        app(prog_name="alm", windows_expand_args=False)
    except SystemExit as ending:
        if ending.code == _INTERRUPTED and left_running():
            sys.stdout.flush()
            os._exit(_INTERRUPTED)
        raise
