import pytest

import unbeam
from unbeam.flight import Settings
from unbeam.simulate.flight import Flight
from unbeam.volume.flight import dual_look


@pytest.fixture(scope="package")
def flight():
    return Flight(sweep_seconds=10, gate_length=250, max_range=20_000, turn=8)


@pytest.fixture(scope="package")
def volumes(flight):
    return flight.volumes()


@pytest.fixture(scope="package")
def grid(volumes):
    return dual_look(volumes, Settings(spacing=1000))


@pytest.fixture(scope="package")
def folder(volumes, tmp_path_factory):
    made = tmp_path_factory.mktemp("flight 飞行")
    for volume, name in zip(volumes, ("fore.nc", "aft.nc"), strict=True):
        unbeam.save(volume, made / name)
    return made
