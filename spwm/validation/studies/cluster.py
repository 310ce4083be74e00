"""The same tasks on the workers of a dask.distributed scheduler."""

import itertools
import threading
import uuid
from collections.abc import Iterable, Iterator
from typing import Any, Self

from spwm.errors import InputError, quoted
from spwm.validation.studies.pool import Lost, Pool, Task
from spwm.validation.studies.progress import Progress

CONNECT_SECONDS = 10

_own = threading.local()


def _in_worker(task: Task) -> Any:
    """Each thread of a dask worker keeps one process of ours, which a case can crash or hang without harm to dask."""
    if not hasattr(_own, "pool"):
        _own.pool = Pool(1)
    ((_, value),) = _own.pool.run([task])
    return value


def _in_fresh_process(task: Task) -> Any:
    with Pool(1) as pool:
        return pool.everywhere(task)[0]


class Cluster:
    """Runs tasks as ``Pool`` does. Nothing is read from or written to the workers' disks."""

    def __init__(self, address: str, progress: Progress) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs dask; install spwm with its extra: pip install '.[cluster]'") from None
        self._dask, self._progress = distributed, progress
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"no scheduler answers at {quoted(address)} ({error}); "
                "start one with `dask scheduler`, and give the address that it prints"
            ) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def everywhere(self, task: Task) -> list[Any]:
        """The task's value on each worker, once there is one."""
        if not self._client.nthreads():
            self._progress.say("Waiting for a worker to join the scheduler.")
            self._client.wait_for_workers(1)
        futures = [self._submit(task, workers=[worker], allow_other_workers=True) for worker in self._client.nthreads()]
        return [self._value(future) for future in futures]

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[int, Any]]:
        waiting = enumerate(tasks)
        running: dict[Any, int] = {}
        while True:
            room = 2 * max(1, sum(self._client.nthreads().values())) - len(running)
            for number, task in itertools.islice(waiting, max(room, 0)):
                running[self._submit(task)] = number
            if not running:
                return
            try:
                done = self._dask.wait(list(running), timeout=2, return_when="FIRST_COMPLETED").done
            except TimeoutError:
                continue
            for future in done:
                yield running.pop(future), self._value(future)

    def _submit(self, task: Task, **where: Any) -> Any:
        # In a list, as dask would take a dataclass apart in search of its own objects.
        return self._client.submit(_in_worker, task, key=f"spwm-{uuid.uuid4().hex}", **where)

    def _value(self, future: Any) -> Any:
        try:
            return future.result()
        except self._dask.KilledWorker:
            return Lost("every dask worker that took it up died")
