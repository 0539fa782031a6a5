"""The command in a real process, of the wheel and of the application, when its surroundings fail."""

import contextlib
import importlib.util
import os
import re
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX pipes, signals and limits")

IN_PLACE = ("apply", "in.blend", "--rotate", "z 90", "--output", "in.blend")
# With this, a note is written to standard error.
NOTED = ("apply", "in.blend", "--rotate", "(Pitch=0,Yaw=-90,Roll=0)", "--output", "in.blend")


@dataclass
class Command:
    """Runs in a folder that holds the default scene, as the same Blender has saved it."""

    program: list[str]
    python: list[str]  # runs the code that follows it
    env: dict[str, str]
    folder: Path

    def run_python(self, code):
        command = [*self.python, f"import bpy, math, numpy, os\n{code}\nos._exit(0)"]
        done = subprocess.run(command, env=self.env, cwd=self.folder, capture_output=True, text=True)
        assert "Traceback" not in done.stderr, done.stderr
        return done.stdout

    def start(self, *arguments, prepare="", **settings):
        save = "bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath('in.blend'), compress=True)"
        self.run_python(f"{prepare}\n{save}")
        self.before = contents(self.folder)
        settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **settings}
        return subprocess.Popen([*self.program, *arguments], cwd=self.folder, env=self.env, **settings)

    def saved_degrees(self):
        assert os.listdir(self.folder) == ["in.blend"]
        printed = self.run_python(
            "bpy.ops.wm.open_mainfile(filepath=os.path.abspath('in.blend'))\n"
            "print('degrees', round(math.degrees(bpy.data.objects['Cube'].rotation_euler.z)), flush=True)"
        )
        return int(re.search(r"degrees (\S+)", printed)[1])


@pytest.fixture(params=["wheel", "application"])
def command(request, tmp_path):
    if request.param == "wheel":
        if not importlib.util.find_spec("bpy"):
            pytest.skip("no bpy wheel fits this Python")
        program, python, env = [sys.executable, "-m", "exact_rotate"], [sys.executable, "-c"], os.environ
    else:
        blender = request.getfixturevalue("installed_blender")
        program, env = [blender.path, "--command", "exact_rotate"], blender.env
        python = [blender.path, "--background", "--python-expr"]
    buffered = {name: value for name, value in env.items() if name != "PYTHONUNBUFFERED"}
    return Command(program, python, buffered, tmp_path)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def finish(process):
    out, err = process.communicate(timeout=120)
    return process.returncode, out, err


@pytest.mark.parametrize("streams", [["stdout"], ["stderr"], ["stdout", "stderr"]], ids="+".join)
def test_a_closed_pipe_does_not_hide_that_the_file_was_saved(command, streams):
    reading, writing = os.pipe()
    os.close(reading)
    status, _, _ = finish(command.start(*NOTED, **dict.fromkeys(streams, writing)))
    os.close(writing)
    assert (status, command.saved_degrees()) == (0, 90)


def test_streams_that_were_never_open(command):
    status, _, _ = finish(command.start(*NOTED, preexec_fn=lambda: os.closerange(1, 3)))
    assert (status, command.saved_degrees()) == (0, 90)


def test_a_result_that_cannot_be_printed_is_a_warning(command):
    with open(os.devnull, "rb") as read_only:
        status, _, said = finish(command.start(*IN_PLACE, stdout=read_only))
    assert (status, command.saved_degrees()) == (0, 90)
    assert "warning: the result could not be printed" in said


def test_a_full_disk_says_so(command, tmp_path):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    status, _, said = finish(command.start(*IN_PLACE, preexec_fn=limit))
    assert (status, contents(tmp_path)) == (1, command.before)
    assert "the disk is full" in said


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_during_the_save_leaves_no_draft(command, tmp_path, name):
    slow_to_save = (
        "mesh = bpy.data.meshes.new('Big'); mesh.use_fake_user = True; mesh.vertices.add(3_000_000)\n"
        "mesh.vertices.foreach_set('co', numpy.random.default_rng(0).random(9_000_000, 'f'))"
    )
    number = getattr(signal, name)

    def heed():  # The tests themselves may run with it ignored, in the background or under `nohup`.
        signal.signal(number, signal.SIG_DFL)

    process = command.start(*IN_PLACE, prepare=slow_to_save, preexec_fn=heed)
    while not any(entry.endswith("@") for entry in os.listdir(tmp_path)):
        assert process.poll() is None, "the save was missed"
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(0.001)
    process.send_signal(number)
    assert finish(process) == (1, "", "error: interrupted\n")
    assert contents(tmp_path) == command.before


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (("in.blend", "--all", "--output", "{}.blend"), 0),
        (("in.blend", "--select", "Nothing", "--output", "out.blend"), 1),
        (("in.blend", "--output", "{}/out.blend"), 1),
        (("in.blend", "{}", "--output", "out.blend"), 2),
    ],
    ids=["result", "names", "path", "usage"],
)
def test_control_characters_are_escaped(command, arguments, status):
    name, shown = "a\x1b[2J\nb\r\x9b\u202e", r"a\x1b[2J\nb\r\x9b\u202e"
    prepare = (
        f"cube, light = bpy.data.objects['Cube'], bpy.data.objects['Light']; cube.name = {name!r}\n"
        f"light.name = {name * 2!r}; light.lock_rotation = (True,) * 3"
    )
    arguments = [argument.format(name) for argument in arguments]
    code, out, err = finish(command.start("apply", "--rotate", "z 90", *arguments, prepare=prepare))
    assert code == status
    assert shown in err
    assert out.count(shown) == (0 if status else 2)
    assert (out + err).replace("\n", "").isprintable()
