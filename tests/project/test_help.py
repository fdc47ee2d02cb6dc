import re
from collections import defaultdict

import pytest
import typer

import unbeam
from unbeam.cli.app import app

COMMANDS = typer.main.get_command(app).commands


def test_the_commands():
    assert set(COMMANDS) == {
        *("correct", "demo", "dual-look", "fill", "info", "map", "moments", "plan", "sharpen")
    }


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_that_uses_real_options(cli, name):
    run = cli(name, "--help")
    assert run.status == 0
    examples = re.findall(rf"^ +unbeam {name}\b(.*)$", run.out, re.MULTILINE)
    assert examples
    known = {
        flag for option in COMMANDS[name].params for flag in option.opts + option.secondary_opts
    }
    assert set(re.findall(r" (--?[a-z][\w-]*)", " ".join(examples))) <= known


def test_an_option_has_one_name_in_all_commands():
    flags, names = defaultdict(set), defaultdict(set)
    for command in COMMANDS.values():
        for option in command.params:
            if option.opts[0].startswith("-"):
                flags[option.name].add(tuple(sorted(option.opts)))
                names[max(option.opts, key=len)].add(option.name)
    assert {name: found for name, found in flags.items() if len(found) > 1} == {}
    assert {flag: found for flag, found in names.items() if len(found) > 1} == {}


def test_version_names_the_instruction_set(cli, isa):
    assert cli("--version").out == f"unbeam {unbeam.__version__} ({isa})\n"


def test_the_core_has_the_package_version():
    assert unbeam._core.version() == unbeam.__version__
