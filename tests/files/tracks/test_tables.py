"""TUM and KITTI, and any table as people save it."""

import pickle
import re
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest

from exact_rotate import ExactRotateError, read_track
from exact_rotate.files.tracks import AmbiguousTrack
from exact_rotate.files.tracks import table as tables

HEADER = "# timestamp tx ty tz qx qy qz qw"
NANOSECONDS = [1520530308189679351 + 125_000_000 * step for step in range(12)]


@pytest.fixture
def tum(truth, table):
    stamps = [f"{1305031098.6659 + time:.4f}" for time in truth.times]
    return table(stamps, truth.locations, truth.xyzw, header=HEADER, separator=" ")


@pytest.fixture
def kitti(truth):
    return truth.body[:, :3].reshape(-1, 12)


def rows_of(content, change):
    header, *rows = content.splitlines()
    return "\n".join([header, *map(change, rows)])


SAVED_AS = {
    "plain": lambda s: s,
    "no header": lambda s: s.partition("\n")[2],
    "tabs": lambda s: s.replace(" ", "\t"),
    "commas": lambda s: rows_of(s, lambda row: row.replace(" ", ",")),
    "commas and spaces": lambda s: rows_of(s, lambda row: row.replace(" ", ", ")),
    "aligned": lambda s: rows_of(s, lambda row: "  " + row.replace(" ", "   ") + " "),
    "tabs and spaces": lambda s: rows_of(s, lambda row: row.replace(" ", "\t", 3)),
    "one row with spaces": lambda s: s.replace(" ", "\t", 50),
    "semicolons": lambda s: rows_of(s, lambda row: row.replace(" ", ";").replace(".", ",") + ";;"),
    "decimal commas": lambda s: s.replace(".", ","),
    "quoted": lambda s: rows_of(s, lambda row: '"' + row.replace(".", ",").replace(" ", '","') + '"'),
    "thousands": lambda s: re.sub(r"1305031(\d+)", r"1,305,031,\1", s),
    "minus signs": lambda s: s.replace("-", "\u2212"),
    "CRLF": lambda s: s.replace("\n", "\r\n"),
    "CR": lambda s: s.replace("\n", "\r"),
    "blank lines": lambda s: "\n" + s.replace("\n", "\n \n"),
    "comments": lambda s: rows_of(s, lambda row: f"# 1 2 3 4\n{row} # seen"),
    "title": lambda s: "Run 3 of 5, 2024\nBüro\n\n" + s,
    "byte-order mark": lambda s: s.partition("\n")[2].encode("utf-8-sig"),
    "UTF-16": lambda s: s.encode("utf-16"),
    "Windows": lambda s: ("# Büro\n" + s).encode("cp1252"),
}


@pytest.mark.parametrize("change", SAVED_AS.values(), ids=SAVED_AS)
def test_tum_however_it_is_saved(change, tum, truth, read, same):
    track = read(change(tum))
    same(track, truth.camera)
    assert track.times.tolist() == truth.times.tolist()
    assert (track.start_time, track.camera, track.notes) == (1305031098.6659, True, ())
    assert track.read_as == (
        "TUM; quaternion with w last; camera to world, looking down +Z with -Y up; "
        "times in seconds from column 1; in order of time"
    )


def test_a_body_keeps_its_axes(tum, truth, read, same):
    same(read(tum, camera=False), truth.body)


def test_one_pose(read):
    assert read("5 1 2 3 0 0 0 1").poses.location.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize(
    "stamps",
    [
        ["1305031098.123456789", "1305031098.223456790"],
        ["1.305031098123456789e+09", "1.305031098223456790e+09"],
        ["999999999.95", "1000000000.050000001"],
        ["1305031098123456789.000000", "1305031098223456790.000000"],
        ["1399999999.950000000", "1400000000.050000001"],
    ],
)
def test_stamps_keep_their_nanoseconds(stamps, read):
    track = read("".join(f"{stamp} 0 0 0 0 0 0 1\n" for stamp in stamps))
    assert track.times.tolist() == [0, 0.100000001]
    assert track.start_time in (float(stamps[0]), pytest.approx(float(Decimal(stamps[0]) / 10**9)))


def test_times_out_of_order_are_sorted(tum, truth, read, same):
    track = read("\n".join(reversed(tum.splitlines()[1:])))
    same(track, truth.camera)
    assert track.start_time == 1305031098.6659
    assert track.notes == ("The poses were sorted, because the time goes back in 11 places.",)


def test_equal_times(read):
    assert "of 1 pose is the same" in read("".join(f"{t} 0 0 0 0 0 0 1\n" for t in (0, 1, 1, 2))).notes[0]
    assert read("0 0 0 0 0 0 0 1\n" * 3).times is None


@pytest.mark.parametrize("row", [1, 2, 7, 12])
@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ("9 1 2 3 0 0 1", "7 values in place of 8"),
        ("9 1 2", "3 values in place of 8"),
        ("9 1 2 3 0 0 0 1 4", "9 values in place of 8"),
        ("9 1 x 3 0 0 0 1", "'x' is not a number"),
        ("9 1 1_0 3 0 0 0 1", "'1_0' is not a number"),
        ("9 1 1,234 3 0 0 0 1", "decimal or thousands"),
        ("9 1 nan 3 0 0 0 1", "column 'ty' is missing, NaN"),
        ("9 1 1e999 3 0 0 0 1", "infinite"),
        ("nan 1 2 3 0 0 0 1", "not a time"),
        ("#REF! 1 2 3 0 0 0 1", "not a number"),
        ("9 1 2 3 0 0 0 0", "all zeros"),
        ("9 1 2 3 0 0 0 2", "length is 2"),
    ],
)
def test_a_bad_row_is_named(row, bad, cause, tum, read):
    lines = tum.splitlines()
    lines[row] = bad
    with pytest.raises(ExactRotateError, match=rf"track\.txt: line {2 * row + 1}\b.*{cause}"):
        read("\n\n".join(lines))


def test_euroc_with_no_header(truth, table, read, same):
    short = table(NANOSECONDS, truth.locations, truth.wxyz)
    with pytest.raises(AmbiguousTrack, match="--format") as question:
        read(short)
    assert [name for name, _ in question.value.readings] == ["tum-xyzw", "tum-wxyz"]
    same(read(short, "tum-wxyz"), truth.body)
    whole = read(table(NANOSECONDS, truth.locations, truth.wxyz, np.zeros((12, 9))))
    same(whole, truth.body)
    assert whole.times.tolist() == truth.times.tolist()


@pytest.mark.parametrize("separator", [",", ", ", ";"])
def test_eight_columns_from_a_phone_may_have_w_first(separator, truth, table, read, same):
    content = table(truth.times, truth.locations, truth.wxyz, separator=separator)
    with pytest.raises(AmbiguousTrack, match="where its quaternion has w") as question:
        read(content)
    assert pickle.loads(pickle.dumps(question.value)).readings == question.value.readings
    same(read(content, "tum-wxyz"), truth.body)


def test_names_that_are_not_unicode(read):
    content = "frame,qx,qy,qz,qw,image\n1,0,0,0,1,{}1.jpg\n"
    track = read(content.format("été").encode("cp1252"))
    assert (track.names, "Windows-1252" in track.notes[0]) == (("été1.jpg",), True)
    assert read(content.format("кадр")).names == ("кадр1.jpg",)
    with pytest.raises(ExactRotateError, match="save it as UTF-8"):
        read(content.format("кадр").encode("cp1251"))


def test_a_comment_that_puts_w_first_is_heeded(truth, table, read, same):
    rows = table(truth.times, truth.locations, truth.wxyz, separator=" ")
    same(read("# format: t x y z qw qx qy qz\n" + rows), truth.body)
    with pytest.raises(AmbiguousTrack):
        read("# each line is t x y z qw qx qy qz\n" + rows)
    with pytest.raises(ExactRotateError, match="other columns"):
        read("# t x y z qw qx qy qz\n" + rows, "tum")


def test_a_chan_file_is_not_taken_for_tum(truth, table, read):
    with pytest.raises(ExactRotateError, match=r"\.chan"):
        read(table(range(12), truth.locations, truth.locations * 9, [40] * 12, separator="\t"))


def test_kitti(kitti, truth, table, read, same):
    track = read(table(kitti, separator=" "))
    same(track, truth.camera)
    assert (track.times, track.frame_numbers, track.notes) == (None, None, ())
    same(read(table(kitti), camera=False), truth.body)
    same(read(table(truth.body.reshape(-1, 16))), truth.camera)
    same(read(table(kitti, header="# r11 r12 r13 tx r21 r22 r23 ty r31 r32 r33 tz")), truth.camera)
    same(read(table(np.linalg.inv(truth.body)[:, :3].reshape(-1, 12)), "kitti-w2c"), truth.camera)


@pytest.mark.parametrize("start", ["", "0 ", "0.5 "])
def test_kitti_at_the_origin_is_no_quaternion(start, read):
    assert read(start + "1 0 0 0 0 1 0 0 0 0 1 0").read_as.startswith("KITTI")


def test_kitti_with_a_first_column(kitti, truth, table, read, same, tmp_path):
    assert read(table(truth.times, kitti)).times.tolist() == truth.times.tolist()
    track = read(table(range(0, 24, 2), kitti))
    same(track, truth.camera)
    assert (track.times, track.frame_numbers.tolist()) == (None, list(range(0, 24, 2)))
    (tmp_path / "times.txt").write_text(table(np.arange(30) / 16))
    assert read(table(range(0, 24, 2), kitti)).times.tolist() == truth.times.tolist()


@pytest.mark.parametrize("place", ["poses/times.txt", "poses/09_times.txt", "sequences/09/times.txt"])
def test_kitti_finds_its_times(place, kitti, truth, table, read, tmp_path):
    (tmp_path / "poses").mkdir()
    times = tmp_path / place
    times.parent.mkdir(parents=True, exist_ok=True)
    times.write_text("".join(f"{time:e}\n" for time in truth.times))
    assert read(table(kitti), name="poses/09.txt").times.tolist() == truth.times.tolist()
    shorter = read(table(kitti[1:]), name="poses/09.txt")
    assert shorter.times is None
    assert "12 times for 11 poses" in shorter.notes[0]
    times.write_text(times.read_text().replace("2.500000e-01", "soon"))
    with pytest.raises(ExactRotateError, match=r"times\.txt, line 3: 'soon'"):
        read(table(kitti), name="poses/09.txt")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1 0 0 0 0 1 0 0 0 0 -1 0", "reflection"),
        ("1 1 0 0 0 1 0 0 0 0 1 0", "right angles"),
        ("0 0 0 0 0 0 0 0 0 0 0 0", "no length"),
    ],
)
def test_a_matrix_that_is_no_rotation(row, cause, kitti, table, read):
    with pytest.raises(ExactRotateError, match=f"line 13: .*{cause}"):
        read(table(kitti, separator=" ") + row)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no poses"),
        (HEADER, "no poses"),
        ("Dear all,\nhello", "no rows of numbers"),
        ("1 2 3 4 5", "5 values, and no header"),
        ("a,b,c\n1,2,3", "names no whole rotation"),
        ("t,qx,qy,qz,qw\n0,5,0,0,0,1,0", "decimal commas"),
        ("1 0 0 0 0 0 0 1".encode("utf-16-be"), "again as UTF-8"),
        (b"PK\x03\x04abc", "workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not text"),
    ],
)
def test_what_is_no_track(content, cause, read):
    with pytest.raises(ExactRotateError, match=cause):
        read(content)


def test_wrong_arguments(tum, read, tmp_path):
    for format, cause in [("bvh", "choose one of tum"), ("tum-deg", "no option"), ("tum-s-ms", "follows")]:
        with pytest.raises(ExactRotateError, match=cause):
            read(tum, format)
    for format in ("kitti", "nerf", "colmap"):
        with pytest.raises(ExactRotateError, match="line"):
            read(tum, format)
    with pytest.raises(ExactRotateError, match="camera must be"):
        read(tum, camera="OBJECT")
    for path, cause in [(tmp_path / "none", "no such file"), (tmp_path, "no COLMAP model"), (3, "must name")]:
        with pytest.raises(ExactRotateError, match=cause):
            read_track(path)


def test_the_limits(tum, read, monkeypatch):
    monkeypatch.setattr(tables, "MAX_POSES", 11)
    with pytest.raises(ExactRotateError, match="more than 11 poses"):
        read(tum)
    monkeypatch.setattr(tables, "MAX_BYTES", 100)
    with pytest.raises(ExactRotateError, match="MB, and the limit"):
        read(tum)


@pytest.mark.parametrize("separator", ";\t")
@pytest.mark.parametrize("group", ["\xa0", "\u202f", "'", "."])
def test_three_decimals_after_grouped_thousands(separator, group, read):
    rows = [f"{time},5 1_400,125 2_000_400,125 1_500,25 0 0 0 1" for time in range(3)]
    track = read("\n".join(rows).replace(" ", separator).replace("_", group), "tum")
    assert track.poses.location.tolist() == [[1400.125, 2000400.125, 1500.25]] * 3


def test_kitti_without_its_last_column_is_not_taken_for_tum(read):
    with pytest.raises(ExactRotateError, match="line 1 has 11 values"):
        read("1 0 0 0 0 1 0 0 0 0 1\n" * 3)


def test_a_phones_file_is_not_called_euroc(read):
    assert read("0,1,2,3,1,0,0,0", "tum-wxyz").read_as.startswith("TUM's columns; quaternion with w first")


def test_the_names_of_the_formats_need_no_reader():
    code = "import sys; from exact_rotate.files.tracks import FORMATS; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert [name for name in loaded if ".files.tracks." in name] == ["exact_rotate.files.tracks.choices"]
