"""Help, wrong usage, and the streams of a real process."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import exact_rotate
from exact_rotate import ExactRotateError
from exact_rotate.cli import program, show, terminal

COMMANDS = [
    "compute",
    "convert",
    "inspect",
    "apply",
    "animate",
    "square-up",
    "bake-transform",
    "convert-rotation-mode",
    "repair-flips",
]
APPLY = ("apply", "--rotate", "z 90", "--output", "out.blend")
ANIMATE = ("animate", *APPLY[1:])
MANUAL = Path(__file__).parents[2] / "docs"


def process(*argv, **settings):
    # Unbuffered, Blender's chatter would never be left over to come out after the result.
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 120, **settings}
    return subprocess.run([sys.executable, "-m", "exact_rotate", *argv], env=variables, text=True, **settings)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples_that_parse_and_flags_that_the_manual_has(cli, command):
    status, text, _ = cli(command, "--help")
    examples = text.partition("examples:\n")[2].splitlines()
    assert status == 0
    assert examples
    for line in examples:
        _, options = program.parse(shlex.split(line)[1:], "exact-rotate")
        assert options.command == command
    manual = "".join(page.read_text(encoding="utf-8") for page in MANUAL.glob("*.md"))
    assert not {flag for flag in re.findall(r"--[a-z-]+", text) if flag not in manual}


def test_no_arguments_list_the_commands(cli):
    for command in COMMANDS:
        cli().refused(command, status=2)


def test_version(cli):
    assert cli("--version") == (0, f"Exact Rotate {exact_rotate.__version__}\n", "")


@pytest.mark.parametrize(
    ("argv", "cause"),
    [
        (("turn",), "invalid choice"),
        (("compute",), "STEPS"),
        (("compute", "z 1", "--jsno"), "--jsno"),
        (("compute", "z 1", "--test-point", "1,2"), "not three numbers"),
        (("compute", "z 1", "--test-point", "1,5 2"), "not three numbers"),
        (("compute", "z 1", "--test-point", "1,nan,2"), "NaN"),
        (APPLY[:3], "--output"),
        (("apply", "in.blend", "--rotate", "z", "90", "--output", "out.blend"), "needs quotes"),
        (("apply", "--rotate", "z", "90", "--output", "out.blend"), "needs quotes"),
        ((*APPLY, "--rotate", "x 5"), "more than once"),
        ((*APPLY, "--pivot", "centre"), "median, individual"),
        ((*APPLY, "--pivot", "1e999,0,0"), "infinity"),
        ((*APPLY, "--space", "view"), "invalid choice"),
        ((*APPLY, "--all", "--select", "Cube"), "not allowed with"),
        ((*APPLY, "--set", "--pivot", "world"), "no --pivot"),
        ((*APPLY, "--set", "--affect", "data"), "--affect"),
        ((*APPLY, "--keep-location"), "goes with --set"),
        ((*APPLY, "--set", "--move", "1,2,3"), "no --move"),
        ((*APPLY, "--set", "--mirror"), "no --mirror"),
        ((*APPLY, "--set", "--actions", "all"), "no --actions"),
        ((*APPLY, "--move", "1,2,3", "--affect", "data"), "set --affect to object, or leave out --move"),
        ((*APPLY, "--actions", "all", "--scope", "pose"), "set --scope to animation, or --actions to used"),
        ((*APPLY, "--bake", "--bone", "arm"), "no --bone"),
        ((*ANIMATE, "--frames", "1:9", "--scope", "animation"), "unrecognized arguments: --scope"),
        (ANIMATE, "--frames"),
        ((*ANIMATE, "--frames", "1-97"), "such as 1:97"),
        ((*ANIMATE, "--frames", "1:9.5"), "whole frame numbers"),
    ],
)
def test_wrong_usage(cli, tmp_path, argv, cause):
    cli(*argv).refused(cause, status=2)
    assert not list(tmp_path.iterdir())


def test_without_blender_it_says_what_to_install(cli, monkeypatch):
    monkeypatch.delitem(sys.modules, "bpy", raising=False)
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    cli(*APPLY).refused("extra `blender`")


@pytest.mark.parametrize(
    ("error", "said"),
    [(KeyboardInterrupt(), "interrupted"), (ExactRotateError("no"), "no"), (OSError("disk"), "disk")],
)
def test_a_refusal_gives_no_traceback(cli, monkeypatch, error, said):
    def fail(*arguments):
        raise error

    monkeypatch.setattr(show, "compose", fail)
    status, out, err = cli("compute", "z 1")
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert said in err


@pytest.mark.parametrize("error", [KeyError(7), ValueError("shapes")])
@pytest.mark.parametrize(
    "place",
    [
        "cli.program.parse",
        "files.paths.check_input",
        "cli.open_scene.save_scene",
        "files.saving.Drafts.publish",
    ],
)
def test_a_bug_shows_its_traceback_and_writes_nothing(cli, monkeypatch, default_scene, save, error, place):
    def fail(*arguments):
        raise error

    source = save()
    monkeypatch.setattr(f"exact_rotate.{place}", fail)
    status, out, err = cli(*APPLY, source)
    assert (status, out) == (1, "")
    assert "Traceback" in err
    assert f"{type(error).__name__}: {error}" in err
    assert list(source.parent.iterdir()) == [source]


def test_a_file_name_with_a_null_is_refused(cli):
    cli(*APPLY, "in\0.blend").refused("null character")


def test_a_closed_pipe_is_quiet():
    reading, writing = os.pipe()
    os.close(reading)
    done = process("compute", "z 1", stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (1, "")


@pytest.mark.wheel
@pytest.mark.parametrize("command", [APPLY, (*ANIMATE, "--frames", "1:9")], ids=["apply", "animate"])
def test_json_is_alone_on_standard_output(default_scene, save, tmp_path, command):
    done = process(*command, save(), "--json", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout)["turned"] == ["Cube"]


def test_progress_shows_on_a_terminal_and_is_wiped(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with terminal.activity("Rotating") as progress:
        for step in range(10_001):
            progress(step / 10_000)
    lines = [line for line in capsys.readouterr().err.split("\r") if line]
    assert "Rotating [############            ] 50%" in lines
    assert len(lines) < 150
    assert lines[-1] == " " * len(lines[-2])


def test_a_command_shows_its_stages_only_on_a_terminal(cli, monkeypatch):
    assert cli(*APPLY).err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert re.search("(?s)Opening.*Rotating.*Saving", cli(*APPLY, "out.blend").err)
