"""Jobs on a dask.distributed cluster whose workers see the same paths."""

from collections.abc import Sequence
from concurrent.futures import CancelledError
from functools import partial
from itertools import islice
from typing import Any

from unbeam.batch.outcome import Job, Listener, Outcome, Task, attempt, crashed
from unbeam.errors import InputError, UnbeamError

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 120
_QUEUED_PER_THREAD = 4


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs dask.distributed; install unbeam with its `cluster` extra."
            ) from None
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}); give the address that "
                "`dask scheduler` printed, or use --workers."
            ) from None
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            self.close()
            raise InputError(
                f"The scheduler at {address} has no workers; start some with `dask worker`."
            ) from None

    def run(self, task: Task, jobs: Sequence[Job], listener: Listener) -> None:
        from distributed import as_completed

        waiting = iter(jobs)
        running: dict[Any, Job] = {}
        finished = as_completed(loop=self._client.loop)

        def top_up() -> None:
            room = _QUEUED_PER_THREAD * max(sum(self._client.nthreads().values()), 1)
            for job in islice(waiting, max(room - len(running), 0)):
                future = self._client.submit(partial(attempt, task, job), pure=False)
                running[future] = job
                finished.add(future)

        try:
            top_up()
            for future in finished:
                listener(_outcome(future, running.pop(future)))
                top_up()
        except CancelledError:
            raise UnbeamError("The scheduler went away; run again to finish the rest.") from None

    def close(self) -> None:
        self._client.close()


def _outcome(future: Any, job: Job) -> Outcome:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return crashed(job)
    except CancelledError:
        raise
    except Exception as error:  # the task catches its own errors, so this one is the cluster's
        reason = f"The cluster could not run it ({error}); install this unbeam on every worker."
        return Outcome(job, "failed", error=reason)
