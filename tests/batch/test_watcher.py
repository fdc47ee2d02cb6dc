import pytest

from unbeam.batch.watch import Watcher


@pytest.fixture
def poll(tmp_path):
    """Polls at a given time. Files with one first letter are a volume."""
    now = [0]

    def group(files):
        return [
            [f for f in files if f.name[0] == key] for key in sorted({f.name[0] for f in files})
        ]

    def at(seconds):
        now[0] = seconds
        return [[file.name for file in volume] for volume in at.watcher.poll()]

    at.watcher = Watcher(tmp_path.iterdir, group, settle=2, clock=lambda: now[0])
    return at


def test_growing_file_waits_and_is_handed_over_once(tmp_path, poll):
    for second in range(0, 9, 3):
        (tmp_path / "a").write_text("x" * second)
        assert poll(second) == []
    assert (poll(7), poll(8), poll(20)) == ([], [["a"]], [])


def test_late_file_brings_its_volume_back(tmp_path, poll):
    (tmp_path / "a1").touch()
    (tmp_path / "b1").touch()
    assert (poll(0), poll(2)) == ([], [["a1"], ["b1"]])
    (tmp_path / "a2").touch()
    assert (poll(60), poll(62)) == ([], [["a1", "a2"]])


def test_failed_file_gets_one_more_chance_for_each_change(tmp_path, poll):
    file = tmp_path / "a"
    file.touch()
    assert (poll(0), poll(2)) == ([], [["a"]])
    assert poll.watcher.give_second_chance([file])
    assert (poll(7), poll(8)) == ([], [["a"]])
    assert not poll.watcher.give_second_chance([file])
    file.write_text("the rest")
    assert (poll(100), poll(102)) == ([], [["a"]])
    assert poll.watcher.give_second_chance([file])
