import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import unbeam
from unbeam import capi

ROOT = Path(__file__).parents[1]
INSTALLED = Path(unbeam.__file__).parent
USE = """
import numpy as np
from unbeam import moments
from power import mean_power
samples = np.random.default_rng(0).normal(size=(16, 50, 2)).astype(np.float32)
expected = moments.from_iq(samples.view(np.complex64)[None, ..., 0]).power_h[0]
np.testing.assert_array_equal(mean_power(samples), expected)
try:
    mean_power(samples[:1])
except ValueError as error:
    print(error)
"""


def test_the_declarations_follow_the_headers():
    written = runpy.run_path(str(ROOT / "csrc/python/capi.py"))["files"]()
    for name, text in written.items():
        assert (ROOT / "src/unbeam" / name).read_text() == text, "run python csrc/python/capi.py"
    assert (INSTALLED / "capi.pxd").read_text() == written["capi.pxd"]


def test_every_name_in_the_installed_headers_is_declared_and_exported():
    headers = Path(unbeam.get_include(), "unbeam").glob("*.h")
    source = re.sub(r"(?s)/\*.*?\*/", "", "".join(path.read_text() for path in headers))
    names = set(re.findall(r"(?i)\bunbeam_\w+(?<!_H)\b", source))
    declared = set(re.findall(r"\w+", (INSTALLED / "capi.pxd").read_text()))
    assert names - declared == {"UNBEAM_API", "UNBEAM_BUILD_SHARED"}
    assert set(capi.__pyx_capi__) == set(re.findall(r"\b(unbeam_\w+)\(", source))


def test_the_main_header_includes_all_others():
    folder = Path(unbeam.get_include(), "unbeam")
    included = re.findall(r'#include "unbeam/(.*)"', (folder / "unbeam.h").read_text())
    assert {*included, "unbeam.h"} == {path.name for path in folder.glob("*.h")}


def test_the_cython_module_of_the_docs_calls_a_kernel(tmp_path):
    pytest.importorskip("Cython")
    page = (ROOT / "docs/embedding.md").read_text()
    for name, text in re.findall(r"(?s)```\w+\n# (power\.pyx|setup\.py)\n(.*?)```", page):
        (tmp_path / name).write_text(text)
    for arguments in (["setup.py", "-q", "build_ext", "--inplace"], ["-c", USE]):
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env={**os.environ, "CFLAGS": "-O0 -g0"},
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, done.stdout + done.stderr
    assert "size" in done.stdout
