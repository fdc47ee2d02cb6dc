"""A folder of outputs that grows run by run."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from unbeam.batch import ledger, report
from unbeam.batch.outcome import Job, Listener, Outcome, Task
from unbeam.batch.workers import Workers
from unbeam.errors import OutputError
from unbeam.io.atomic import PathLike, remove_leftovers

REPORT_NAME = "unbeam-report.jsonl"


class Archive:
    """Writes one output per volume into ``folder``, and skips those that are there.

    ``pictures`` is a folder for one PNG per volume. ``report`` defaults to unbeam-report.jsonl in
    ``folder``; later runs read it to learn which inputs made which output.
    """

    def __init__(
        self,
        folder: PathLike,
        *,
        ending: str = ".nc",
        pictures: PathLike | None = None,
        report: PathLike | None = None,
        overwrite: bool = False,
    ) -> None:
        self.folder = _make_folder(folder)
        self.report = self.folder / REPORT_NAME if report is None else Path(report).absolute()
        self._pictures = None if pictures is None else _make_folder(pictures)
        self._ending = ending
        self._overwrite = overwrite
        self._ledger = ledger.Ledger(self.report)
        self._written: set[str] = set()
        self._tidy()

    def add(
        self,
        task: Task,
        volumes: Iterable[Sequence[PathLike]],
        listener: Listener = lambda outcome: None,
        *,
        workers: Workers | None = None,
    ) -> None:
        """Runs ``task`` on each volume, a list of files, that has no output yet."""
        digests: dict[Job, str] = {}
        taken: set[str] = set()
        jobs = []

        def finish(outcome: Outcome) -> None:
            content = digests.pop(outcome.job)
            if outcome.status != "failed" and outcome.job.output is not None:
                self._ledger.record(outcome.job.output.stem, outcome.job.inputs, content)
                if outcome.status == "done":
                    self._written.add(outcome.job.output.stem)
            listener(outcome)
            report.append(self.report, outcome, digest=content)

        for files in volumes:
            inputs = tuple(Path(source).absolute() for source in files)
            content = ledger.digest(inputs)
            name = self._ledger.name_for(inputs, content, taken)
            taken.add(name)
            job, settled = self._plan(inputs, name, self._ledger.differs(name, content))
            digests[job] = content
            if settled is None:
                jobs.append(job)
            else:
                finish(settled)
        if jobs:
            (workers or Workers()).run(partial(_unless_there, task), jobs, finish)
            self._tidy()

    def _tidy(self) -> None:
        for folder in {self.folder, self._pictures or self.folder}:
            remove_leftovers(folder)

    def _plan(
        self, inputs: tuple[Path, ...], name: str, changed: bool
    ) -> tuple[Job, Outcome | None]:
        output = self.folder / f"{name}{self._ending}"
        picture = self._pictures and self._pictures / f"{name}.png"
        # A volume that gains files while it is watched replaces what this run made of it.
        job = Job(inputs, output, picture, self._overwrite or (changed and name in self._written))
        if job.overwrite or not output.exists():
            return job, None
        if not changed:
            return job, Outcome(job, "skipped")
        reason = f"Its files have changed since {output} was made; redo it with --overwrite."
        return job, Outcome(job, "failed", error=reason)


def _unless_there(task: Task, job: Job) -> Any:
    # A worker may die between writing the output and saying so, and the job then runs again.
    if not job.overwrite and job.output is not None and job.output.exists():
        return None
    # A picture without its output is a leftover, and must not block the rerun.
    return task(replace(job, overwrite=True))


def _make_folder(path: PathLike) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"Could not make the folder {path}: {error}. Choose another.") from None
    return Path(path).absolute()
