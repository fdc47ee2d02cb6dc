"""Compiles csrc and the Cython modules. Everything else is in pyproject.toml."""

import os
import platform
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy
import pybind11
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CSRC = Path("csrc")
COMMON_FLAGS = ["-std=c++17", "-g0", "-fno-wrapv", "-pthread"]
GLUE_FLAGS = ["-O2", "-fvisibility=hidden"]
DROP_UNUSED_CODE = "-Wl,-dead_strip" if sys.platform == "darwin" else "-Wl,--gc-sections"


def read_flags(name: str) -> list[str]:
    for line in (CSRC / "flags.txt").read_text().splitlines():
        if line.startswith(f"{name}:"):
            return line.split()[1:]
    return []


def core_sources() -> list[tuple[str, str]]:
    """(source, instruction set) pairs, with the baseline first so that the linker prefers it."""
    sources = [
        str(path)
        for path in sorted(CSRC.glob("*/*.cpp"))
        if path.parent.name not in ("python", "tests", "examples")
    ]
    wider = ["avx2", "avx512"] if platform.machine().lower() in ("x86_64", "amd64") else []
    return [(source, "baseline") for source in sources] + [
        (source, isa) for isa in wider for source in sources if source.endswith(".simd.cpp")
    ]


class BuildWithCore(build_ext):
    """Compiles all sources in parallel, then links the core into every extension."""

    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "msvc":
            raise SystemExit("unbeam's vector code needs GCC or Clang. On Windows, use WSL.")
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
            glue = [
                [pool.submit(self.compile_glue, source, extension) for source in extension.sources]
                for extension in self.extensions
            ]
            core = [pool.submit(self.compile_core, *pair) for pair in core_sources()]
        for extension, own in zip(self.extensions, glue, strict=True):
            self.compiler.link_shared_object(
                [job.result() for job in own + core],
                self.get_ext_fullpath(extension.name),
                extra_postargs=["-pthread", DROP_UNUSED_CODE],
                target_lang="c++",
            )

    def compile_core(self, source: str, isa: str) -> str:
        return self.compile(source, isa, ["-O3", *read_flags("core"), *read_flags(isa)], [])

    def compile_glue(self, source: str, extension: Extension) -> str:
        return self.compile(source, "glue", GLUE_FLAGS, extension.include_dirs)

    def compile(self, source: str, folder: str, flags: list[str], includes: list[str]) -> str:
        return self.compiler.compile(
            [source],
            output_dir=str(Path(self.build_temp, folder)),
            include_dirs=[str(CSRC), str(CSRC / "include"), *includes],
            extra_postargs=COMMON_FLAGS + flags,
        )[0]

    def run(self) -> None:
        super().run()
        package = Path(self.get_ext_fullpath("unbeam._core")).parent
        shutil.copytree(CSRC / "include", package / "include", dirs_exist_ok=True)


bindings = Extension(
    "unbeam._core",
    sorted(map(str, CSRC.glob("python/*.cpp"))),
    include_dirs=[pybind11.get_include()],
)
cython_modules = [
    Extension(
        f"unbeam.{path.stem}", [str(path)], language="c++", include_dirs=[numpy.get_include()]
    )
    for path in sorted(Path("src/unbeam").glob("*.pyx"))
]

setup(
    ext_modules=[
        bindings,
        *cythonize(cython_modules, build_dir="build", include_path=["src"], language_level=3),
    ],
    cmdclass={"build_ext": BuildWithCore},
)
