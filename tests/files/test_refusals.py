import bz2
import gzip
import lzma
import os
import subprocess
import sys
import zipfile

import h5py
import netCDF4
import pytest

import unbeam
from tests.files import samples

FORMATS = ("cfradial1", "cfradial2", "odim")


@pytest.fixture(scope="module")
def contents(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    for format in FORMATS:
        unbeam.save(samples.volume(), folder / format, format=format)
    return {format: (folder / format).read_bytes() for format in FORMATS}


def refusal(path, content=None):
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(unbeam.InputError) as caught:
        unbeam.open(path)
    assert str(caught.value).startswith(f"{path}: ")
    return str(caught.value)


@pytest.mark.parametrize(
    ("format", "compress"),
    [("odim", bytes), *zip(FORMATS, [gzip.compress, bz2.compress, lzma.compress], strict=True)],
)
def test_content_tells_the_format_whatever_the_name(format, compress, contents, tmp_path):
    path = tmp_path / "雷达 [1] scan.uf"
    path.write_bytes(compress(contents[format]))
    samples.assert_same(unbeam.open(str(path)), samples.volume())


@pytest.mark.parametrize("format", FORMATS)
def test_a_folder_name_need_not_be_utf8(format, tmp_path):
    folder = tmp_path / os.fsdecode("雷达".encode("gbk"))
    folder.mkdir()
    unbeam.save(samples.volume(), folder / "scan", format=format)
    samples.assert_same(unbeam.open(folder / "scan"), samples.volume())


def test_a_zip_of_one_file_opens_and_one_of_two_says_so(contents, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("../scan", contents["odim"])
    samples.assert_same(unbeam.open(tmp_path / "a.zip"), samples.volume())
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("more", contents["odim"])
    assert "unpack it" in refusal(tmp_path / "a.zip")


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("compress", [bytes, gzip.compress])
def test_a_cut_file_is_named_as_such(format, compress, contents, tmp_path):
    whole = compress(contents[format])
    assert "cut short" in refusal(tmp_path / "cut", whole[: len(whole) * 9 // 10])


def test_what_is_no_radar_file_says_so(tmp_path):
    assert "not a radar file" in refusal(tmp_path / "notes.nc", b"UF is a format.\n" * 40)
    assert "empty" in refusal(tmp_path / "empty", b"")
    assert "no such file" in refusal(tmp_path / "absent")
    assert "folder" in refusal(tmp_path)
    for flavour in ("NETCDF4", "NETCDF3_CLASSIC"):
        with netCDF4.Dataset(tmp_path / flavour, "w", format=flavour) as file:
            file.createVariable("temperature", "f4")
        assert "netCDF" in refusal(tmp_path / flavour)
    for wrong in ([], 3, [None]):
        with pytest.raises(unbeam.InputError):
            unbeam.open(wrong)


def test_data_is_not_taken_from_other_files(contents, tmp_path):
    (tmp_path / "scan").write_bytes(contents["odim"])
    (tmp_path / "other").write_bytes(bytes(720))
    with h5py.File(tmp_path / "scan", "a") as file:
        del file["dataset1/data1/data"]
        outside = [(str(tmp_path / "other"), 0, 720)]
        file.create_dataset("dataset1/data1/data", (36, 20), "u1", external=outside)
    assert "another file" in refusal(tmp_path / "scan")


def test_the_limits_can_be_moved(contents, tmp_path, monkeypatch):
    monkeypatch.setenv("UNBEAM_SIZE_LIMIT", "1e-6")
    assert "UNBEAM_SIZE_LIMIT" in refusal(tmp_path / "scan", contents["odim"])
    monkeypatch.setenv("UNBEAM_SIZE_LIMIT", "lots")
    assert "positive factor" in refusal(tmp_path / "scan")


def test_huge_inputs_are_refused_within_two_gigabytes(contents, tmp_path):
    (tmp_path / "odim").write_bytes(contents["odim"])
    with h5py.File(tmp_path / "odim", "a") as file:
        del file["dataset1/data1/data"]
        file.create_dataset("dataset1/data1/data", (36, 10**9), "u1", chunks=(1, 1000))
    (tmp_path / "odim-header").write_bytes(contents["odim"])
    with h5py.File(tmp_path / "odim-header", "a") as file:
        file["dataset1/where"].attrs["nbins"] = 10**9
    for format in ("cfradial1", "cfradial2"):
        (tmp_path / format).write_bytes(contents[format])
        with netCDF4.Dataset(tmp_path / format, "a") as file:
            file.createDimension("gates", 10**9)
            file.createVariable("huge", "f4", ["gates"], chunksizes=[1000])
    (tmp_path / "rainbow").write_bytes(
        b'<volume><rawdata rays="360" bins="1000000000"/></volume>\n<!-- END XML -->\n'
    )
    zeros = gzip.compress(bytes(10**7))
    (tmp_path / "endless").write_bytes(gzip.compress(contents["odim"]) + zeros * 2000)
    capped = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30));"
        "from unbeam.cli import main; main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", capped, "info", tmp_path],
        capture_output=True,
        text=True,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
    )
    assert done.returncode == 1
    assert ["more than the limit" in line for line in done.stderr.splitlines()] == [True] * 6
