"""A real Dask scheduler with two worker processes, all on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import pytest
from typer.testing import CliRunner

import alm
from alm.command import app
from alm.parallel import cluster
from alm.parallel.cluster import Cluster
from scenario_trees.errors import WorkerError
from scenario_trees.parallel import parallel_map

# Without a host, Dask finds its own address by way of a public one. Even with no dashboard it
# serves HTTP, by default on every interface.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start(tmp_path):
    """Runs the `dask` command in an empty folder, away from the study's files."""
    (folder := tmp_path / "dask").mkdir()
    variables = {**os.environ, "DASK_TEMPORARY_DIRECTORY": str(folder)}
    with ExitStack() as stack:

        def dask(*words):
            command = [sys.executable, "-m", "dask", *map(str, words), *LOOPBACK]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, env=variables))
            stack.callback(process.kill)
            return process

        yield dask


def address_of(scheduler, path):
    while scheduler.poll() is None:
        with suppress(OSError, ValueError):
            return json.loads(path.read_text())["address"]
        time.sleep(0.05)
    pytest.fail("The scheduler did not start.")


def test_a_cluster_gives_the_same_figures_and_survives_a_worker_but_not_all(
    start, figures, fatal_plan, tmp_path, monkeypatch
):
    """One story from an empty cluster to a lost one, since each takes seconds to start."""
    scheduler = start("scheduler", "--port", 0, "--scheduler-file", tmp_path / "scheduler.json")
    address = address_of(scheduler, tmp_path / "scheduler.json")
    assert address.startswith("tcp://127.0.0.1:")
    with pytest.raises(alm.InputError, match=f"has no workers.*dask worker {address}"):
        Cluster(address, patience=2)

    workers = [start("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(2)]
    with Cluster(address, patience=120) as executor:
        executor._client.wait_for_workers(2, timeout=120)
        assert figures("credit-var", executor) == figures("credit-var")

        plan = fatal_plan(executor)
        killed = int((tmp_path / "killed").read_text())
        dead, survivor = sorted(workers, key=lambda each: each.pid != killed)
        assert (dead.pid, bool(dead.wait()), survivor.poll()) == (killed, True, None)
        assert plan.summary["validation"] == fatal_plan(None).summary["validation"]

        with pytest.raises(alm.InputError, match=r"^cash must be a finite number, not 'x{6000}'"):
            list(parallel_map(executor, lambda cash: alm.Portfolio((), cash=cash), ["x" * 6000]))

        with monkeypatch.context() as patch:
            patch.setattr(cluster, "installed", lambda: (("alm", "99.0"),))
            words = f"has alm {alm.__version__}, where this machine has 99.0"
            with pytest.raises(alm.InputError, match=f"The worker at tcp://127.0.0.1.* {words}"):
                Cluster(address)
            with pytest.raises(alm.InputError, match=f"A worker that joined the cluster {words}"):
                executor.submit(os.getpid).result()

        executor._patience = 0.2
        with pytest.raises(WorkerError, match="lost all its workers"):
            executor.submit(os._exit, 1).result()

        executor._patience = 120
        waiting = executor.submit(os.getpid)
        executor._client._timeout = 0.1  # For which it would try to connect again.
        scheduler.kill()
        with pytest.raises(WorkerError, match=r"connection to the scheduler .* was lost"):
            waiting.result()


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("tcp://127.0.0.1:{}", "No Dask scheduler answered at tcp://127.0.0.1:"),
        ("127.0.0.1", "is not a scheduler's address"),
        ("pigeon://127.0.0.1:{}", "cannot be used"),
    ],
)
def test_a_scheduler_that_cannot_be_reached_is_refused_in_one_line(address, words):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # Ours, and not listening.
        options = ["--scheduler", address.format(closed.getsockname()[1]), "--patience", "0.2"]
        result = CliRunner().invoke(app, ["run", "study.toml", *options], catch_exceptions=False)
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert words in result.stderr
