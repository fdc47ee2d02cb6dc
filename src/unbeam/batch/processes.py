"""Jobs on the processes of this machine, through Dask's local scheduler."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any

import dask.multiprocessing
from dask.callbacks import Callback

from unbeam._runtime import thread_count
from unbeam.batch.outcome import Job, Listener, Outcome, Task, attempt, crashed

_JOBS_PER_GRAPH = 256


class Processes:
    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = self._new_pool()

    def run(self, task: Task, jobs: Sequence[Job], listener: Listener) -> None:
        waiting = list(jobs)
        while waiting:
            batch, waiting = waiting[:_JOBS_PER_GRAPH], waiting[_JOBS_PER_GRAPH:]
            interrupted, unstarted = self._run_graph(task, batch, listener)
            # A dead process stops the whole pool. Alone, only the job that killed it fails again.
            for job in interrupted:
                if any(self._run_graph(task, [job], listener)):
                    listener(crashed(job))
            waiting = unstarted + waiting

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _new_pool(self) -> ProcessPoolExecutor:
        threads = max(thread_count(None) // self._count, 1)
        context = dask.multiprocessing.get_context()
        return ProcessPoolExecutor(self._count, context, _start_worker, (threads,))

    def _run_graph(
        self, task: Task, jobs: list[Job], listener: Listener
    ) -> tuple[list[Job], list[Job]]:
        """Gives the jobs that a dead process interrupted, and those that never started."""
        unstarted = {f"volume-{index:04}": job for index, job in enumerate(jobs)}
        running: dict[str, Job] = {}

        def before(key: str, *_: Any) -> None:
            running[key] = unstarted.pop(key)

        def after(key: str, box: list[Outcome], *_: Any) -> None:
            del running[key]
            listener(box.pop())  # Dask keeps the box to the end, so empty it

        graph = {key: (partial(_boxed, task, job),) for key, job in unstarted.items()}
        try:
            with Callback(pretask=before, posttask=after):
                dask.multiprocessing.get(
                    graph, list(graph), pool=self._pool, chunksize=1, optimize_graph=False
                )
        except BrokenProcessPool:
            self.close()
            self._pool = self._new_pool()
        return list(running.values()), list(unstarted.values())


def _boxed(task: Task, job: Job) -> list[Outcome]:
    return [attempt(task, job)]


def _start_worker(threads: int) -> None:
    os.environ.setdefault("UNBEAM_THREADS", str(threads))
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)
