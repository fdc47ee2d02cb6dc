import json
import os

import pytest

from tests.batch.tasks import shout
from unbeam import InputError
from unbeam.batch import Archive, Workers
from unbeam.io.atomic import atomic_output, remove_leftovers


@pytest.fixture
def write(tmp_path):
    def make(name, text):
        path = tmp_path / "in" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return [path]

    return make


def run(folder, volumes, workers=None, **options):
    outcomes = []
    Archive(folder, **options).add(shout, volumes, outcomes.append, workers=workers)
    return {outcome.job.output.name: outcome for outcome in outcomes}


def statuses(outcomes):
    return {name: outcome.status for name, outcome in outcomes.items()}


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.suffix != ".jsonl"}


def test_rerun_does_only_what_is_missing(tmp_path, write):
    out = tmp_path / "out"
    volumes = [write("a.h5", "a"), write("b.h5.gz", "bad"), write("c.001", "c")]
    assert statuses(run(out, volumes)) == {"a.nc": "done", "b.nc": "failed", "c.001.nc": "done"}
    assert contents(out) == {"a.nc": "A", "c.001.nc": "C"}
    write("b.h5.gz", "b")
    (out / "c.001.nc").unlink()
    assert statuses(run(out, volumes)) == {"a.nc": "skipped", "b.nc": "done", "c.001.nc": "done"}
    assert set(statuses(run(out, volumes, overwrite=True)).values()) == {"done"}


def test_volumes_of_one_name_keep_their_own_outputs(tmp_path, write):
    out = tmp_path / "out"
    later = write("tuesday/scan.h5", "second")
    run(out, [later])
    both = run(out, [write("monday/scan.h5", "first"), later])
    assert statuses(both) == {"scan.nc": "skipped", "scan-2.nc": "done"}
    assert contents(out) == {"scan.nc": "SECOND", "scan-2.nc": "FIRST"}


def test_moved_input_is_skipped_and_changed_input_is_named(tmp_path, write):
    out = tmp_path / "out"
    run(out, [write("a.h5", "a")])
    assert statuses(run(out, [write("moved/a.h5", "a")])) == {"a.nc": "skipped"}
    changed = run(out, [write("a.h5", "other")])["a.nc"]
    assert changed.status == "failed" and "--overwrite" in changed.error
    assert contents(out) == {"a.nc": "A"}


def test_volume_that_gains_a_file_in_one_run_is_redone(tmp_path, write):
    archive = Archive(tmp_path / "out")
    first = write("a2", "x")
    archive.add(shout, [first])
    archive.add(shout, [write("a1", "y") + first])
    assert contents(archive.folder) == {"a2.nc": "YX"}


def test_report_survives_broken_lines(tmp_path, write):
    out, volumes = tmp_path / "out", [write("雷达 a.h5", "a")]
    run(out, volumes)
    report = out / "unbeam-report.jsonl"
    wrong = {"status": "done", "inputs": 3, "digest": None, "output": 7}
    report.write_text(f'{report.read_text()}{json.dumps(wrong)}\n[1]\n{{"status": "do')
    assert statuses(run(out, volumes)) == {"雷达 a.nc": "skipped"}
    last = json.loads(report.read_text().splitlines()[-1])
    assert (last["status"], last["inputs"]) == ("skipped", [str(volumes[0][0])])


def test_file_that_kills_its_process_fails_alone(tmp_path, write):
    volumes = [write(f"{n}.h5", "fatal" if n == 2 else f"v{n}") for n in range(8)]
    with Workers(2) as workers:
        outcomes = run(tmp_path / "out", volumes, workers)
    assert "died" in outcomes.pop("2.nc").error
    assert set(statuses(outcomes).values()) == {"done"}
    assert os.getpid() not in {outcome.value for outcome in outcomes.values()}
    assert contents(tmp_path / "out") == {f"{n}.nc": f"V{n}" for n in range(8) if n != 2}


def test_living_writer_keeps_its_temporary_file(tmp_path):
    with atomic_output(tmp_path / "a.nc", overwrite=False) as temporary:
        temporary.write_text("a")
        remove_leftovers(tmp_path)
    assert contents(tmp_path) == {"a.nc": "a"}


@pytest.mark.parametrize(("count", "scheduler"), [(0, None), (1.5, None), (2, "tcp://127.0.0.1:1")])
def test_wrong_workers_are_refused(count, scheduler):
    with pytest.raises(InputError, match="workers"):
        Workers(count, scheduler=scheduler)
