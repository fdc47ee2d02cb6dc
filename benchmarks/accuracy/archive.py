"""A run over 200 volumes: in one process, and on a Dask cluster that loses a worker."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import netCDF4
import numpy as np
import psutil

import unbeam
from benchmarks.accuracy.report import Report
from unbeam.simulate.sweep import Obstacle, rain_sweep
from unbeam.simulate.sweep_tree import to_tree

VOLUMES = 200


@dataclass(frozen=True)
class Trial:
    """``memory`` is each process's resident MB after a quarter of the volumes, and near the end."""

    status: int
    outputs: dict[str, bytes]
    memory: dict[str, tuple[float, float]]


def write_volumes(folder: Path, count: int, *, rays: int = 72, gates: int = 80) -> list[Path]:
    """Volumes an hour apart, each with its own reflectivity."""
    folder.mkdir(exist_ok=True)
    hill = [Obstacle(100, 120, 8)]
    sweep = rain_sweep(3, rays=rays, gates=gates, gate_length_m=60e3 / gates, obstacles=hill)
    paths = [folder / f"v{number:03}.nc" for number in range(count)]
    unbeam.save(to_tree(sweep), paths[0])
    for number, path in enumerate(paths[1:], 1):
        path.write_bytes(paths[0].read_bytes())
        with netCDF4.Dataset(path, "a") as file:
            file["DBZH"][:] += np.float32(number / 50)
            file["time"][:] += 3600 * number
    return paths


@contextmanager
def python(*arguments: object, **options: Any) -> Iterator[subprocess.Popen[str]]:
    """A Python process that ends with the block."""
    with subprocess.Popen([sys.executable, *map(str, arguments)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def until(condition: Callable[[], object], step: float = 0.02) -> None:
    deadline = time.monotonic() + 600
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("What was awaited never happened.")
        time.sleep(step)


def serial(inputs: Path, out: Path) -> Trial:
    return _correct(inputs, out, [], {}, lambda: None)


def on_cluster(inputs: Path, out: Path) -> Trial:
    """Two workers on loopback, of which one is killed halfway."""
    import distributed

    with ExitStack() as stack:
        cluster = distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50
        )
        address = stack.enter_context(cluster).scheduler_address
        worker = ("-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1")
        alone = ("--nthreads", 1, "--no-nanny", "--no-dashboard", "--local-directory", out.parent)
        listen = ("--dashboard-address", "127.0.0.1:0")
        victim, survivor = (
            stack.enter_context(python(*worker, *alone, *listen, stderr=subprocess.DEVNULL))
            for _ in range(2)
        )
        until(lambda: len(cluster.scheduler.workers) == 2)
        return _correct(inputs, out, ["--scheduler", address], {"worker": survivor}, victim.kill)


def _correct(
    inputs: Path, out: Path, options: list[str], others: dict[str, Any], halfway: Callable[[], None]
) -> Trial:
    count = len(list(inputs.iterdir()))
    call = ("-m", "unbeam", "correct", inputs, "-o", out, "--threads", 1, *options)
    with python(*call, stdout=subprocess.DEVNULL) as command:
        watched = {"command": command, **others}

        def memory_at(share: float) -> list[float]:
            until(lambda: len(list(out.glob("*.nc"))) >= share * count or command.poll(), 0.05)
            return [psutil.Process(one.pid).memory_info().rss / 1e6 for one in watched.values()]

        early = memory_at(0.25)
        memory_at(0.5)
        halfway()
        late = memory_at(0.9)
        status = command.wait(600)
    outputs = {path.name: path.read_bytes() for path in out.iterdir() if path.suffix != ".jsonl"}
    return Trial(status, outputs, dict(zip(watched, zip(early, late, strict=True), strict=True)))


def run(data: Path, report: Report) -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_volumes(folder / "in", VOLUMES, rays=360, gates=400)
        alone = serial(folder / "in", folder / "serial")
        shared = on_cluster(folder / "in", folder / "cluster")
    equal = sum(alone.outputs.get(name) == content for name, content in shared.outputs.items())

    def memory(trial: Trial) -> str:
        return "; ".join(f"{who} {a:.0f} and {b:.0f}" for who, (a, b) in trial.memory.items())

    report.table(
        "archive",
        (f"{VOLUMES} volumes of 360 × 400 gates", "outputs", "MB after 50 and after 180 volumes"),
        [
            ("One process", len(alone.outputs), memory(alone)),
            (
                "Two workers on loopback, one killed halfway",
                f"{len(shared.outputs)}, of which {equal} equal the above byte for byte",
                memory(shared),
            ),
        ],
    )
