import ast
import subprocess
import sys
from pathlib import Path

import pytest

import unbeam

PACKAGE = Path(unbeam.__file__).parent
# A module imports from its own level or a lower one. What is not named is the array API, level 0.
LEVELS = {
    "reference": 1,
    "volume": 1,
    "simulate": 2,
    "io": 2,
    "plot": 2,
    "batch": 3,
    "cli": 4,
    "__main__": 4,
    "correct": 1,
    "open": 2,
    "save": 2,
}
HEAVY = {"dask", "h5py", "matplotlib", "pandas", "rich", "scipy", "xarray", "xradar"}


def topics_used(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            names = [f"{node.value.id}.{node.attr}"]
        else:
            continue
        yield from (name.split(".")[1] for name in names if name.startswith("unbeam."))


def imports():
    for path in sorted(PACKAGE.rglob("*.py")):
        topic = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if topic != "__init__":
            yield from ((path, topic, used) for used in topics_used(path) if used != topic)


def loaded_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    return set(run.stdout.split())


def test_imports_point_one_way():
    found = list(imports())
    assert len(found) > 100
    assert not [
        (str(path), used)
        for path, topic, used in found
        if LEVELS.get(used, 0) > LEVELS.get(topic, 0) or used == "reference"
    ]


def test_the_array_api_needs_only_numpy():
    loaded = loaded_by("""
import numpy as np, unbeam
r = 250.0 * np.arange(1, 121)
z, phase, angle = np.full((40, 120), 35.0), np.tile(r / 1000, (40, 1)), np.arange(40) / 10
unbeam.phase.process(phase, z, range_m=r)
unbeam.blockage.correct(z, phase, azimuth=10 * angle, range_m=r, band="C")
unbeam.attenuation.single_look(z, phase, range_m=r, band="C")
unbeam.attenuation.dual_look(z, z, dx=250, dy=250, squint=20)
unbeam.deconvolution.solve(z, angle=angle, beam=unbeam.Beam.dish(1.0))
unbeam.filling.coefficient(r, -1, 10_000, 3.5, 1000, 7000)
unbeam.moments.from_iq(np.ones((2, 8, 16), np.complex64))
""")
    assert "unbeam._core" in loaded
    assert not loaded & {*HEAVY, "unbeam.reference"}


def test_help_loads_nothing_heavy():
    loaded = loaded_by("""
from unbeam.cli import main
try:
    main(["--help"])
except SystemExit:
    pass
""")
    assert "unbeam.cli.commands.correct" in loaded
    assert not loaded & {*HEAVY, "numpy"}


@pytest.mark.parametrize("name", ["plot", "reference", "simulate"])
def test_every_topic_is_an_attribute_of_its_package(name):
    package = getattr(unbeam, name)
    assert dir(package) == sorted(path.stem for path in (PACKAGE / name).glob("[a-z]*"))
    for topic in dir(package):
        assert getattr(package, topic).__name__ == f"unbeam.{name}.{topic}"


def test_a_wrong_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'corect'"):
        _ = unbeam.corect
