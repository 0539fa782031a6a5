"""What a build script uses: several inputs, dry runs, exclusions and the report."""

import json
import re
import shutil
import sys
from pathlib import Path

import bpy
import pytest

from exact_rotate.cli.job import FileJob

UPRIGHT = ("apply", "--rotate", "x 90", "--all", "--pivot", "world")
REPORT = ("--report", "report.json")


@pytest.fixture(autouse=True)
def scenes(cli, default_scene, save):
    bpy.data.objects["Cube"].location = (1, 2, 3)
    shutil.copy(save("a.blend"), "b.blend")
    Path("bad.blend").write_bytes(b"not a scene")


def files(folder="."):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*"))


def report():
    return json.loads(Path("report.json").read_text(encoding="utf-8"))


def test_one_bad_file_stops_no_other(cli, reopen):
    status, out, err = cli(
        *UPRIGHT, "a.blend", "bad.blend", "--output-dir", "new/out", "b.blend", "--json", *REPORT
    )
    assert (status, files("new/out")) == (3, ["a.blend", "b.blend"])
    assert re.match(r"error: bad.blend: cannot open .*\n$", err)
    assert json.loads(out) == report()
    entries = [(it["input"], it["written"], bool(it["error"]), len(it["turned"])) for it in report()["files"]]
    assert entries == [
        ("a.blend", True, False, 3),
        ("bad.blend", False, True, 0),
        ("b.blend", True, False, 3),
    ]
    for name in ("a.blend", "b.blend"):
        assert reopen(f"new/out/{name}")["Cube"].location[:] == (1, -3, 2)


def test_steps_from_standard_input_serve_every_file(cli, reopen):
    outcome = cli(
        "apply",
        "--rotate",
        "-",
        "--pivot",
        "world",
        "a.blend",
        "b.blend",
        "--output-dir",
        "out",
        stdin=b"x 90",
    )
    assert (outcome.status, outcome.out.split()) == (
        0,
        ["saved", str(Path("out/a.blend")), "saved", str(Path("out/b.blend"))],
    )
    assert reopen("out/b.blend")["Cube"].location[:] == (1, -3, 2)


def test_if_no_file_is_written_the_status_is_1_and_no_folder_is_left(cli):
    cli(*UPRIGHT, "bad.blend", "none.blend", "--output-dir", "out", "--json", *REPORT).refused("none.blend")
    assert [it["written"] for it in report()["files"]] == [False, False]
    assert not Path("out").exists()


def test_a_folder_comes_back_with_its_layout_and_without_earlier_outputs(cli):
    Path("props").mkdir()
    Path("b.blend").rename("props/a.BLEND")
    Path("bad.blend").rename(".hidden.blend")
    Path("notes.txt").touch()
    for _ in range(2):
        assert cli(*UPRIGHT, ".", "--output-dir", "out").status == 0
        assert files("out") == ["a.blend", "props", "props/a.BLEND"]


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        (["a.blend", "other/a.blend"], "would both be written"),
        (["a.blend", "other/A.blend"], "would both be written"),
        (["b.blend", "b.blend"], "would both be written"),
        (["a.blend", "out/sub"], "would replace the input"),
        (["a.blend", "empty"], "holds no file"),
    ],
)
def test_a_collision_is_refused_before_any_work(cli, inputs, cause):
    Path("empty").mkdir()
    Path("out/sub/sub").mkdir(parents=True)
    for name in ("out/sub/c.blend", "out/sub/sub/c.blend"):
        shutil.copy("a.blend", name)
    before = files("out")
    cli(*UPRIGHT, *inputs, "--output-dir", "out", *REPORT).refused(cause)
    assert files("out") == before
    assert cause in report()["error"]


def test_an_interruption_keeps_what_is_finished_and_says_so(cli, monkeypatch):
    def run(job, handler):
        if job.input_name == "b.blend":
            raise KeyboardInterrupt
        handler(job)

    monkeypatch.setattr(FileJob, "run", run)
    outcome = cli(*UPRIGHT, "a.blend", "b.blend", "bad.blend", "--output-dir", "out", *REPORT)
    assert (outcome.status, files("out")) == (3, ["a.blend"])
    assert [it["error"] for it in report()["files"]] == [None, "interrupted", "interrupted"]


@pytest.mark.parametrize("flags", [(), ("--json",), ("--json", *REPORT)])
def test_each_file_is_on_record_before_the_next_begins(cli, monkeypatch, capsys, flags):
    seen = []

    def run(job, handler):
        if job.input_name == "b.blend":
            seen.append(report() if "--report" in flags else "".join(capsys.readouterr()))
        handler(job)

    monkeypatch.setattr(FileJob, "run", run)
    Path("report.json").write_text("that of an earlier run")
    assert cli(*UPRIGHT, "bad.blend", "a.blend", "b.blend", "--output-dir", "out", *flags).status == 3
    if "--report" in flags:
        assert [it["written"] for it in seen[0]["files"]] == [False, True]
        assert "not finished" in seen[0]["error"]
        assert "error" not in report()
    else:
        assert re.search(r"saved .*out.a\.blend", seen[0])


def test_a_terminal_shows_one_bar_for_all_files(cli, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    err = cli(*UPRIGHT, "a.blend", "bad.blend", "--output-dir", "out").err
    assert re.search(r"2 files \[#{12} {12}\] 50%\r\r +\rerror: bad.blend", err)
    assert "Saving" not in err


@pytest.mark.parametrize("output", [("--output", "a.blend"), ("b.blend", "--output-dir", "out")])
def test_a_dry_run_writes_only_its_report(cli, output):
    before, old = files(), Path("a.blend").read_bytes()
    outcome = cli(*UPRIGHT, "a.blend", *output, "--dry-run", *REPORT)
    assert (outcome.status, files(), Path("a.blend").read_bytes()) == (0, [*before, "report.json"], old)
    assert "would save" in outcome.out
    for entry in report().get("files", [report()]):
        assert (entry["written"], entry["error"], len(entry["turned"])) == (False, None, 3)


def test_the_report_of_a_strict_failure_names_the_remarks(cli, save):
    bpy.data.objects["Cube"].lock_rotation = bpy.data.objects["Cube"].lock_location = (True, True, True)
    cli(*UPRIGHT, save(), "--output", "out.blend", "--strict", *REPORT).refused("--strict")
    assert [(it["name"], it["code"]) for it in report()["skipped"]] == [("Cube", "locked")]
    assert (report()["written"], "--strict" in report()["error"]) == (False, True)


def test_the_report_of_bad_steps_replaces_an_old_one(cli):
    Path("report.json").write_text("{}")
    cli("apply", "--rotate", "w 9", "--output", "out.blend", *REPORT).refused("axis")
    assert "axis" in report()["error"]


def test_the_report_may_go_into_the_new_output_folder(cli):
    assert cli(*UPRIGHT, "a.blend", "--output-dir", "out", "--report", "out/report.json").status == 0
    assert files("out") == ["a.blend", "report.json"]


@pytest.mark.parametrize(("name", "cause"), [("b.blend", "report.json"), ("no/report.json", "no folder")])
def test_a_report_that_cannot_be_written_is_refused_first(cli, name, cause):
    before = files()
    cli(*UPRIGHT, "a.blend", "--output", "out.blend", "--report", name).refused(cause)
    assert files() == before


def test_exclude(cli, save, reopen):
    objects = bpy.data.objects
    objects["Light"].parent = objects["Cube"]
    camera = objects["Camera"].location[:]
    patterns = ("--exclude", "Cam*", "--exclude", "Light", "--exclude", "Lamp")
    result = cli(*UPRIGHT, save(), *patterns, "--strict", "--json", "--output", "out.blend").json
    assert result["turned"] == ["Cube"]
    assert [(it["name"], it["code"]) for it in result["notes"]] == [
        ("Lamp", "not-excluded"),
        ("Light", "not-excluded"),
    ]
    assert reopen()["Camera"].location[:] == camera
    cli(*UPRIGHT, "a.blend", "--exclude", "*", "--output", "x.blend").refused("leaves out all")


@pytest.mark.parametrize(
    ("argv", "cause"),
    [
        (("a.blend", "b.blend", "--output", "out.blend"), "need --output-dir"),
        (("--output-dir", "out"), "at least one input"),
        (("a.blend", "--output-dir", ""), "is empty"),
        (("a.blend", "--output", "x.blend", "--output-dir", "out"), "not allowed with"),
    ],
)
def test_wrong_usage(cli, argv, cause):
    cli(*UPRIGHT, *argv).refused(cause, status=2)
