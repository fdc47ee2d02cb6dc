"""Writes unbeam/capi.pxd and capi.pyx from the C headers. Run it after changing one."""

import re
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[2]
WIDTH = 100
NOTICE = "# Written by csrc/python/capi.py from the C headers, which document every name.\n"
EXTERN = 'cdef extern from "unbeam/unbeam.h" nogil:\n'
PXD = f"""\
{NOTICE}# The functions are reached through the module unbeam.capi, so there is nothing to link.

from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

{EXTERN}"""
PYX = f'''\
{NOTICE}"""The C API for other Cython modules: ``from unbeam cimport capi``."""

# Declaring a function of the .pxd as external puts the C function itself in the module's table.
{EXTERN}'''
# Python's keywords that are free for use in C.
KEYWORDS = re.compile(r"\b(from|in|is|lambda|pass|global|with|def|del|not|and|or|class)\b")


def headers() -> str:
    paths = sorted((ROOT / "csrc/include/unbeam").glob("*.h"))
    return re.sub(r"/\*.*?\*/", "", "".join(path.read_text() for path in paths), flags=re.DOTALL)


def constants(source: str) -> Iterator[str]:
    for name, value in re.findall(r"#define (UNBEAM_\w+) +([-(\d].*)", source):
        yield f"const double {name}" if "." in value else f"enum: {name}"


def types(source: str) -> Iterator[str]:
    for name in re.findall(r"typedef struct \w+ (\w+);", source):
        yield from ("", f"ctypedef struct {name}:", "    pass")
    for body, name in re.findall(r"typedef enum \w+ \{(.*?)\} (\w+);", source, re.DOTALL):
        yield from ("", f"ctypedef enum {name}:")
        yield from (f"    {member}" for member in re.findall(r"(\w+)\s*=", body))
    for body, name in re.findall(r"typedef struct \w+ \{(.*?)\} (\w+);", source, re.DOTALL):
        yield from ("", f"ctypedef struct {name}:")
        for member in body.split(";")[:-1]:
            yield "    " + KEYWORDS.sub(r'\1_ "\1"', " ".join(member.split()))


def functions(source: str) -> Iterator[str]:
    for head, listed in re.findall(r"^UNBEAM_API ([^(]+)\((.*?)\);", source, re.DOTALL | re.M):
        head, listed = " ".join(head.split()), KEYWORDS.sub(r"\1_", " ".join(listed.split()))
        line = f"{head}({'' if listed == 'void' else listed}) noexcept"
        if len(line) + 4 <= WIDTH:
            yield line
        else:
            yield from (f"{head}(", *(f"    {one}," for one in listed.split(", ")), ") noexcept")


def block(lines: Iterator[str]) -> str:
    return "".join(f"    {line}".rstrip() + "\n" for line in lines)


def files() -> dict[str, str]:
    source = headers()
    declared = block(functions(source))
    shared = block(constants(source)) + block(types(source))
    return {"capi.pxd": f"{PXD}{shared}\ncdef nogil:\n{declared}", "capi.pyx": PYX + declared}


if __name__ == "__main__":
    for name, text in files().items():
        (ROOT / "src/unbeam" / name).write_text(text)
