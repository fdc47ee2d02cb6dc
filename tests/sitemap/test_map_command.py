import numpy as np
import pytest

import unbeam
from benchmarks.accuracy.archive import write_volumes
from benchmarks.accuracy.maps import BONN, without_phase
from unbeam.io import open_map


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_volumes(tmp_path / "in", 3, rays=180)


def test_map_grows_merges_and_corrects(cli, files):
    assert cli("map", files[0], "-o", "site.nc").status == 0
    assert cli("map", *files[1:], "-o", "rest.nc").status == 0
    assert cli("map", "site.nc", "rest.nc", "-o", "merged.nc").status == 0
    grown = cli("map", "in", "-o", "site.nc", "--plot", "site.png", "--report", "log.jsonl")
    assert grown.status == 0 and "2 done, 1 skipped" in grown.out and "Wrote site.png" in grown.out
    np.testing.assert_allclose(open_map("merged.nc").sums[10], open_map("site.nc").sums[10])

    unbeam.save(without_phase(unbeam.open(files[0])), "plain.nc")
    assert cli("correct", "plain.nc", "--map", "site.nc", "-o", "out.nc").status == 0
    loss = unbeam.open("out.nc")["sweep_0"]["BLOCKAGE"].sel(range=30e3, method="nearest")
    assert abs(loss.sel(azimuth=slice(103, 117)).mean() - 8) < 2 and loss.median() == 0
    replacing = cli("correct", "plain.nc", "--map", "site.nc", "-o", "site.nc", "--overwrite")
    assert replacing.status == 2 and len(open_map("site.nc").sweeps) == 3


def test_bad_file_does_not_stop_the_map(cli, files):
    files[0].write_bytes(files[0].read_bytes()[:9000])
    result = cli("map", "in", "-o", "in/site.nc")
    assert result.status == 1 and files[0].name in result.err
    assert len(open_map("in/site.nc").sweeps) == 2


def test_volume_is_never_replaced_by_a_map(cli, files):
    before = files[0].read_bytes()
    assert cli("map", files[1], "-o", files[0]).status == 2
    assert cli("map", "in", "-o", files[0], "--overwrite").status == 2
    assert files[0].read_bytes() == before


def test_other_site_is_refused_by_name(cli, files, data, tmp_path):
    assert cli("map", files[0], "-o", "site.nc").status == 0
    for call, named in (
        (("correct", data / BONN, "--map", "site.nc", "-o", "out.nc"), "site.nc is of simulated"),
        (("map", data / BONN, "-o", "site.nc"), "site.nc is of simulated"),
        (("correct", files[0], "--dem", data / "terrain/bonn_gtopo.tif", "-o", "out.nc"), "gtopo"),
    ):
        result = cli(*call)
        assert result.status == 1 and named in result.err and "47.000°N 8.000°E" in result.err
    assert not (tmp_path / "out.nc").exists() and len(open_map("site.nc").sweeps) == 1
