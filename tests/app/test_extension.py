"""The zip in the real application, with no window."""

import json
import signal
import subprocess
import sys

import pytest

TURN = ("apply", "--rotate", "(1,2,3) 40", "--all", "--pivot", "world")


@pytest.fixture
def scene(installed_blender, tmp_path):
    """The default scene, saved in edit mode."""
    path = tmp_path / "scene.blend"
    script = (
        f"import bpy; bpy.ops.object.editmode_toggle(); bpy.ops.wm.save_as_mainfile(filepath={str(path)!r})"
    )
    installed_blender.run("--background", "--python-expr", script)
    return path


def test_the_validator_accepts_the_zip(installed_blender, extension_zip):
    assert "Success" in installed_blender.run("--command", "extension", "validate", extension_zip).stdout


def test_enabling_and_disabling_leaves_nothing(installed_blender):
    done = installed_blender.script("enable_twice.py")
    assert "Error" not in done.stdout + done.stderr


def test_arguments_and_standard_input_arrive_untouched(installed_blender):
    done = installed_blender.command("compute", "-", "--test-point", "-1,2,3", "--json", input="-z 90°")
    assert json.loads(done.stdout)["test_point"] == [2, 1, 3]


def test_help_names_this_way_in(installed_blender):
    assert (
        "usage: blender --command exact_rotate apply" in installed_blender.command("apply", "--help").stdout
    )


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [(("compute",), 2, "STEPS"), ((*TURN, "gone.blend", "--output", "out.blend"), 1, "gone.blend")],
)
def test_the_exit_status(installed_blender, tmp_path, arguments, status, cause):
    done = installed_blender.command(*arguments, check=False, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (status, "")
    assert cause in done.stderr
    assert not list(tmp_path.iterdir())


def test_the_command_and_the_operator(installed_blender, scene):
    done = installed_blender.command(*TURN, scene.name, "--output", "out.blend", "--json", cwd=scene.parent)
    assert sorted(json.loads(done.stdout)["turned"]) == ["Camera", "Cube", "Light"]
    installed_blender.script("compare.py", scene, scene.with_name("out.blend"))


def test_a_file_before_the_command_is_not_mistaken_for_the_default_scene(installed_blender, scene):
    before = scene.read_bytes()
    done = installed_blender.run(scene, "--command", "exact_rotate", *TURN, "--output", scene, check=False)
    assert done.returncode == 2
    assert "after the command" in done.stderr
    assert scene.read_bytes() == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupt_writes_nothing(installed_blender, tmp_path):
    command = (
        installed_blender.path,
        "--command",
        "exact_rotate",
        "apply",
        "--rotate",
        "-",
        "--output",
        "out.blend",
    )
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, env=installed_blender.env, **pipes) as process:
        process.stdin.write(b"z 90" + b" " * 150_000)  # More than a pipe holds, so the command has started.
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        _, said = process.communicate(timeout=60)
    assert (process.returncode, said) == (1, b"error: interrupted\n")
    assert not list(tmp_path.iterdir())


def test_the_samples(installed_blender, samples, tmp_path):
    sources = sorted(path for path in samples.iterdir() if path.suffix in (".blend", ".glb"))
    assert sources
    for source in sources:
        output = tmp_path / f"{source.stem}.blend"
        result = json.loads(installed_blender.command(*TURN, source, "--output", output, "--json").stdout)
        assert result["skipped"] == [], source.name
        installed_blender.script("compare.py", source, output)
