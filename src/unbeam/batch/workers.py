"""Where jobs run."""

from collections.abc import Sequence
from types import TracebackType
from typing import Protocol, Self

from unbeam.batch.outcome import Job, Listener, Task, attempt
from unbeam.errors import InputError


class _Backend(Protocol):
    def run(self, task: Task, jobs: Sequence[Job], listener: Listener) -> None: ...
    def close(self) -> None: ...


class Workers:
    """This process, ``count`` processes on this machine, or a dask.distributed ``scheduler``.

    Use it in a ``with`` block. A script that starts processes needs the usual
    ``if __name__ == "__main__"`` guard.
    """

    def __init__(self, count: int = 1, *, scheduler: str | None = None) -> None:
        if not isinstance(count, int) or count < 1:
            raise InputError(f"The number of workers is {count!r}; give a whole number from 1.")
        if scheduler is not None and count > 1:
            raise InputError("A scheduler has its own workers; give --workers or --scheduler.")
        self._backend: _Backend | None = None
        if scheduler is not None:
            from unbeam.batch.cluster import Cluster

            self._backend = Cluster(scheduler)
        elif count > 1:
            from unbeam.batch.processes import Processes

            self._backend = Processes(count)

    def run(self, task: Task, jobs: Sequence[Job], listener: Listener) -> None:
        """Calls ``task(job)`` for each job, and ``listener(outcome)`` here as each one ends."""
        if self._backend is not None:
            self._backend.run(task, jobs, listener)
            return
        for job in jobs:
            listener(attempt(task, job))

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self._backend is not None:
            self._backend.close()
