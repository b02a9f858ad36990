"""The client's side of a Dask cluster. Dask is optional, and is imported on first use."""

from __future__ import annotations

import asyncio
import logging
import threading
import time
import uuid
from collections.abc import Awaitable, Callable, Coroutine
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any, TypeVar

from ...core.feedback import UserError
from .worker import Parcel, ParcelMissing, receive, version, work

T = TypeVar("T")

# In seconds. A wrong address should show at once, and a long run should outlast a restart.
_PATIENCE_AT_START = 5
_PATIENCE_IN_A_RUN = 60

_NO_ANSWER = (OSError, asyncio.TimeoutError)


class Cluster:
    """Runs one function on a cluster. Nothing of the connection outlives the `with` statement.

    Dask's client lives on a thread of its own, and every method returns a future at once. So the
    caller can always cancel, however slow the network is.

    We hand the function to the workers ourselves. Scattered data is lost with its workers, and
    until mid-2024 Dask hung when a queued task lost a task that it depends on.
    """

    def __init__(self, address: str, function: Callable[[Any], Any]) -> None:
        self._dask, self._address = _import_dask(), address
        self._name = f"the Dask scheduler at '{address}'"
        self._parcel = Parcel(function)
        self._client: Any = None
        self._deliveries: dict[str, asyncio.Future[None]] = {}

    def __enter__(self) -> Cluster:
        self._loop = asyncio.SelectorEventLoop()
        self._thread = threading.Thread(target=self._serve, name="terrabayes-dask", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()

    def start(self) -> Future[int]:
        """Connect, and send the function. Gives the number of threads that the workers have."""
        return self._soon(self._start())

    def submit(self, part: Any) -> Future[Any]:
        """Have a worker apply the function to `part`, and keep the result for `fetch`."""
        return self._soon(self._compute(part))

    def fetch(self, submitted: Future[Any]) -> Future[Any]:
        return self._soon(self._watched(self._fetch(submitted)))

    def _soon(self, action: Coroutine[Any, Any, T]) -> Future[T]:
        return asyncio.run_coroutine_threadsafe(self._explained(action), self._loop)

    def _serve(self) -> None:
        asyncio.set_event_loop(self._loop)
        try:
            self._loop.run_forever()
            self._loop.run_until_complete(self._close())
        finally:
            self._loop.close()

    async def _close(self) -> None:
        """The scheduler drops the tasks of a client that leaves."""
        if self._client is not None:
            with suppress(*_NO_ANSWER):
                await asyncio.wait_for(self._client.close(), 0.5)
        while others := asyncio.all_tasks() - {asyncio.current_task()}:
            for task in others:
                task.cancel()
            await asyncio.gather(*others, return_exceptions=True)
        await self._loop.shutdown_default_executor()

    async def _start(self) -> int:
        ours, theirs = self._dask.__version__, await self._dask_of_scheduler()
        if ours.partition("+")[0] != theirs.partition("+")[0]:
            raise UserError(
                f"This computer has Dask {ours}, and {self._name} has {theirs}. Install the same "
                "version on both, and on the workers."
            )
        self._client = self._dask.Client(self._address, asynchronous=True, set_as_default=False)
        # Or large results are unpacked on a thread that Dask never ends.
        self._client.rpc.allow_offload = False
        await self._client
        threads = await self._threads(_PATIENCE_AT_START)
        await self._deliver(None)
        return threads

    async def _dask_of_scheduler(self) -> str:
        """Asked without a client, which could not even greet a scheduler of another version."""
        try:
            tls = self._dask.Security().get_connection_args("client")
            async with self._dask.rpc(self._address, connection_args=tls) as scheduler:
                answer = await asyncio.wait_for(scheduler.versions(), _PATIENCE_AT_START)
        except (*_NO_ANSWER, ValueError, TypeError, RuntimeError, ImportError) as error:
            reason = str(error).rstrip(".") or f"no answer in {_PATIENCE_AT_START} seconds"
            raise UserError(
                f"Cannot reach {self._name}: {reason}. Check that it runs, that the address has "
                "the form tcp://host:8786, and for tls:// that Dask's configuration names the "
                "certificates. Or leave SCHEDULER empty, to work on this computer."
            ) from None
        return answer["packages"]["distributed"]

    async def _threads(self, patience: float) -> int:
        """How many threads the workers have, once there is a worker."""
        deadline = time.monotonic() + patience
        while not (threads := await asyncio.wait_for(self._client.nthreads(), _PATIENCE_IN_A_RUN)):
            if time.monotonic() > deadline:
                raise UserError(
                    f"No worker is connected to {self._name}. Start some with "
                    f"'dask worker {self._address}'."
                )
            await asyncio.sleep(0.1)
        return sum(threads.values())

    async def _deliver(self, workers: list[str] | None) -> None:
        """Send the function to these workers or to all, and check their versions."""
        answers = await self._client.run(receive, self._parcel, workers=workers, on_error="return")
        for address, answer in answers.items():
            if isinstance(answer, OSError):
                if workers and address in await self._client.nthreads():
                    raise UserError(
                        f"The worker at '{address}' takes blocks, but its scheduler cannot reach "
                        "it there. Open that port, or start the worker with another --host."
                    )
                continue  # It may have just died, and then the others do its share.
            if isinstance(answer, Exception):
                raise _cannot_load(f"The worker at '{address}'", answer)
            if answer != version():
                raise UserError(
                    f"The worker at '{address}' has TerraBayes {answer}, and this computer has "
                    f"{version()}. Copy this computer's folder 'terrabayes' to every worker, and "
                    "restart them."
                )

    async def _compute(self, part: Any) -> tuple[Any, Any]:
        """The part and its finished task. A worker that joined late is sent the function now."""
        while self._client.status == "running":
            key = f"terrabayes-{uuid.uuid4().hex}"
            task = self._client.submit(work, self._parcel.key, part, key=key)
            if not isinstance(error := await task.exception(), ParcelMissing):
                return part, task
            address = str(error)
            if address not in self._deliveries or self._deliveries[address].done():
                self._deliveries[address] = asyncio.ensure_future(self._deliver([address]))
            await self._deliveries[address]
        raise ConnectionError

    async def _fetch(self, submitted: Future[Any]) -> Any:
        part, task = await asyncio.wrap_future(submitted)
        while True:
            with suppress(ParcelMissing):  # The result died with its worker, and a new one took it.
                return await task
            part, task = await self._compute(part)

    async def _watched(self, action: Awaitable[T]) -> T:
        """Dask itself would wait for ever on a cluster that has lost all its workers."""
        result = asyncio.ensure_future(action)
        try:
            while not (await asyncio.wait([result], timeout=1))[0]:
                await self._threads(_PATIENCE_IN_A_RUN)
            return result.result()
        finally:
            result.cancel()

    async def _explained(self, action: Awaitable[T]) -> T:
        """The cluster's failures as `UserError`s."""
        try:
            return await action
        except self._dask.KilledWorker:
            raise UserError(
                f"The workers of {self._name} keep dying on one block. See their logs. If they "
                "run out of memory, give each more, or fewer threads."
            ) from None
        except ImportError as error:
            raise _cannot_load("A worker", error) from None
        except RuntimeError as error:
            # Since 2023 the scheduler opens the tasks, and so needs the package as well.
            if isinstance(error.__cause__, ImportError):
                raise _cannot_load("The scheduler", error.__cause__) from None
            raise
        except (*_NO_ANSWER, CancelledError, asyncio.CancelledError):
            raise UserError(
                f"Lost the connection to {self._name}. See its log, and run again."
            ) from None


def _cannot_load(who: str, error: BaseException) -> UserError:
    return UserError(
        f"{who} cannot load TerraBayes {version()}: {error}. Put this computer's folder "
        "'terrabayes' in a folder on its PYTHONPATH, install the same numpy and GDAL as here, and "
        "restart it."
    )


def _import_dask() -> Any:
    """Importing Dask sets up loggers, which all of QGIS shares. They are put back as they were."""
    before = {log: (log.level, log.handlers[:], log.propagate) for log in _dask_loggers()}
    try:
        import distributed
    except ImportError as error:
        raise UserError(
            f"SCHEDULER needs Dask, which cannot be loaded here: {error}. Install the package "
            "'distributed' for the Python that QGIS uses (Debian and Ubuntu: 'sudo apt install "
            "python3-distributed'). Or leave SCHEDULER empty, to work on this computer."
        ) from None
    finally:
        for log in _dask_loggers():
            level, log.handlers, log.propagate = before.get(log, (logging.NOTSET, [], True))
            log.setLevel(level)
    return distributed


def _dask_loggers() -> list[logging.Logger]:
    return [
        log
        for name, log in list(logging.root.manager.loggerDict.items())
        if isinstance(log, logging.Logger) and name.startswith(("distributed", "tornado", "bokeh"))
    ]
