"""A Dask cluster as an executor: `--scheduler`. Dask is imported only when one is asked for."""

import asyncio
import pickle
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent import futures
from contextlib import suppress
from typing import Any, Literal

from alm.installation import installed
from scenario_trees.errors import InputError, WorkerError, check_number, check_type
from scenario_trees.parallel import SharingExecutor

Versions = tuple[tuple[str, str], ...]

_SAME = "Install the same versions on every worker, and restart it."


class Cluster(SharingExecutor):
    """The workers of a Dask scheduler, to give as `executor`. Use it in a `with` block.

    It needs the `dask` extra. Dask gives a lost worker's pieces to another.

    Parameters
    ----------
    address : str
        The scheduler's, such as "tcp://host:8786".
    patience : float, default 30
        Seconds to wait for the scheduler to answer, and as long whenever there is no worker.

    Raises
    ------
    InputError
        If Dask is missing, the scheduler does not answer or has no workers, or a worker has other
        versions of Python, alm or its libraries.
    WorkerError
        If the connection is lost.

    Examples
    --------
    >>> with alm.Cluster("tcp://host:8786") as cluster:  # doctest: +SKIP
    ...     result = alm.run("study.toml", executor=cluster)
    """

    def __init__(self, address: str, patience: float = 30) -> None:
        check_type("The scheduler's address", address, str, 'text such as "tcp://host:8786"')
        check_number("patience", patience, 0.01)
        self._address, self._patience = address, patience
        self._pending: set[futures.Future[Any]] = set()
        self._client = _connect(address, patience)
        try:
            self.slots = self._wait_for_workers()
            self._check_workers()
        except BaseException as error:
            self._client.close()
            if isinstance(error, OSError):
                raise self._lost() from None
            raise

    def share(self, content: bytes) -> Any:
        # Scattered data dies with its worker. The result of a task is made again.
        """Send data that many calls need to the cluster, once.

        Parameters
        ----------
        content : bytes
            The data.

        Returns
        -------
        distributed.Future
            To submit in its place. The workers keep the data as long as this is referred to.
        """
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._submit(bytes, content)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> futures.Future[Any]:
        """Run a call on one of the workers.

        Parameters
        ----------
        fn : callable
            A function that can be pickled and that the workers can import.
        *args, **kwargs
            Its arguments.

        Returns
        -------
        concurrent.futures.Future
            Its result raises `WorkerError` if the work was lost.
        """
        task = self._submit(_checked_call(), installed(), pickle.dumps((fn, kwargs)), *args)
        loop = self._client.loop.asyncio_loop
        future = asyncio.run_coroutine_threadsafe(self._outcome(task), loop)
        self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Disconnect. The scheduler and its workers stay up. Leaving a `with` block does this.

        Parameters
        ----------
        wait : bool, default True
            Whether to wait for the work that was submitted.
        cancel_futures : bool, default False
            Whether to cancel that work instead.
        """
        try:
            if wait and not cancel_futures:
                futures.wait(self._pending.copy())
        finally:
            for future in self._pending.copy():
                future.cancel()
            with suppress(OSError):
                self._client.close()

    def __exit__(self, failure: object, *_: object) -> Literal[False]:
        self.shutdown(wait=failure is None)
        return False

    def _submit(self, *call: Any) -> Any:
        if self._client.status != "running":
            raise self._lost()
        return self._client.submit(*call, pure=False)

    async def _outcome(self, task: Any) -> Any:
        """Left to itself, Dask would wait for ever for a cluster that has lost every worker."""
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        fetching = asyncio.ensure_future(self._client.gather(task, asynchronous=True))
        staffed = time.monotonic()
        try:
            while not (await asyncio.wait([fetching], timeout=self._patience / 5))[0]:
                if await self._threads():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > self._patience:
                    raise WorkerError(
                        f"The scheduler at {self._address} lost all its workers, and none came "
                        f"back in {self._patience:g} s."
                    )
            if fetching.cancelled():
                raise self._lost()
            theirs, value = fetching.result()
        except KilledWorker:
            raise WorkerError(
                "One piece of the work was lost with each of several workers that took it. If "
                "memory ran out, give each worker more, or fewer threads."
            ) from None
        except (futures.CancelledError, CommClosedError):
            raise self._lost() from None
        finally:
            fetching.cancel()
            task.release()
        _check_versions("A worker that joined the cluster", theirs)
        return value

    async def _threads(self) -> int:
        if self._client.status != "running":
            raise self._lost()
        try:
            asking = self._client.nthreads(asynchronous=True)
            return sum((await asyncio.wait_for(asking, max(self._patience, 30))).values())
        except OSError:
            raise self._lost() from None

    def _wait_for_workers(self) -> int:
        try:
            self._client.wait_for_workers(1, timeout=self._patience)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {self._address} has no workers, after {self._patience:g} s. "
                f"Start some with: dask worker {self._address}"
            ) from None
        return max(sum(self._client.nthreads().values()), 1)

    def _check_workers(self) -> None:
        # Python first, since one release cannot run a function that another has pickled.
        ours = ".".join(map(str, sys.version_info[:2]))
        for worker, found in self._client.get_versions()["workers"].items():
            if not (theirs := found["packages"]["python"]).startswith(f"{ours}."):
                raise InputError(f"The worker at {worker} has Python {theirs}, not {ours}. {_SAME}")
        answers = self._client.run(_checked_call(), None, b"", on_error="ignore")
        for worker, (versions, _) in answers.items():
            _check_versions(f"The worker at {worker}", versions)

    def _lost(self) -> WorkerError:
        return WorkerError(f"The connection to the scheduler at {self._address} was lost.")


def _connect(address: str, patience: float) -> Any:
    try:
        from distributed import Client
        from distributed.versions import VersionMismatchWarning
    except ImportError:
        raise InputError(
            "A scheduler needs Dask, which is not installed. In alm's folder, run: "
            'pip install ".[dask]". On one machine, --workers needs no Dask.'
        ) from None
    host, _, port = address.rpartition("://")[2].rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise InputError(f'"{address}" is not a scheduler\'s address, such as tcp://host:8786.')
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)  # Ours is the stricter check.
            return Client(address, timeout=patience, set_as_default=False)
    except OSError:
        raise InputError(
            f"No Dask scheduler answered at {address} in {patience:g} s. Check the address that "
            "`dask scheduler` printed, and that no firewall is in the way."
        ) from None
    except (ValueError, TypeError, ImportError) as error:
        raise InputError(f"The scheduler at {address} cannot be used: {error}") from None


def _checked_call() -> Callable[..., tuple[Versions | str, Any]]:
    """A nested function travels whole, so it runs even where alm is missing or is another one."""

    def call(wanted: Versions | None, packed: bytes, *args: Any) -> tuple[Versions | str, Any]:
        try:
            from alm.installation import installed

            own = installed()
        except ImportError as error:
            return str(error), None
        if own != wanted:
            return own, None
        function, kwargs = pickle.loads(packed)
        return own, function(*args, **kwargs)

    return call


def _check_versions(worker: str, theirs: Iterable[tuple[str, str]] | str) -> None:
    if isinstance(theirs, str):
        raise InputError(f"{worker} cannot import this version of alm: {theirs}. {_SAME}")
    found = dict(theirs)
    if differences := [
        f"{name} {found.get(name, 'unknown')}, where this machine has {ours}"
        for name, ours in installed()
        if found.get(name) != ours
    ]:
        raise InputError(f"{worker} has {'; and '.join(differences)}. {_SAME}")
