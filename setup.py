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


def instruction_sets() -> list[str]:
    """The baseline comes first, so that the linker prefers its code."""
    x86 = platform.machine().lower() in ("x86_64", "amd64")
    return ["baseline", "avx2", "avx512"] if x86 else ["baseline"]


def core_sources(isa: str) -> list[Path]:
    found = sorted(CSRC.glob("*/*.cpp" if isa == "baseline" else "*/*.simd.cpp"))
    return [path for path in found if path.parent.name not in ("python", "tests", "examples")]


class BuildWithCore(build_ext):
    """Compiles all sources in parallel, then links the core into every extension."""

    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "msvc":
            raise SystemExit("unbeam's vector code needs GCC or Clang. On Windows, use WSL.")
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
            glue = [pool.submit(self.compile_glue, extension) for extension in self.extensions]
            core = []
            for isa in instruction_sets():
                flags = self.precompile(isa, ["-O3", *read_flags("core"), *read_flags(isa)])
                core += [pool.submit(self.compile, path, isa, flags) for path in core_sources(isa)]
        for extension, own in zip(self.extensions, glue, strict=True):
            self.compiler.link_shared_object(
                [job.result() for job in [own, *core]],
                self.get_ext_fullpath(extension.name),
                extra_postargs=["-pthread", DROP_UNUSED_CODE],
                target_lang="c++",
            )

    def precompile(self, isa: str, flags: list[str]) -> list[str]:
        """Parses the system headers once, and gives the flags that use the result."""
        header = self.including([CSRC / "core" / "precompiled.hpp"], f"precompiled_{isa}.cpp")
        parsed = self.compile(header, isa, flags, before=["-x", "c++-header"])
        Path(parsed).replace(f"{header}.gch")
        return [*flags, "-include", str(header)]

    def compile_glue(self, extension: Extension) -> str:
        """Compiles an extension's sources as one unit, so that pybind11 is instantiated once."""
        unit = self.including(list(map(Path, extension.sources)), f"{extension.name}.cpp")
        includes = [f"-I{folder}" for folder in extension.include_dirs]
        return self.compile(unit, "glue", [*GLUE_FLAGS, *includes])

    def including(self, sources: list[Path], name: str) -> Path:
        path = Path(self.build_temp, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(f"#include <{source.as_posix()}>\n" for source in sources))
        return path

    def compile(
        self, source: Path, folder: str, flags: list[str], before: list[str] | None = None
    ) -> str:
        return self.compiler.compile(
            [str(source)],
            output_dir=str(Path(self.build_temp, folder)),
            include_dirs=[".", str(CSRC), str(CSRC / "include")],
            extra_preargs=before,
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
