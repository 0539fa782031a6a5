"""Tables whose header names the columns."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from exact_rotate import ExactRotateError
from exact_rotate.files.tracks import AmbiguousTrack

NANOSECONDS = [1520530308189679351 + 125_000_000 * step for step in range(12)]


def named(prefix, parts="xyz"):
    return ",".join(prefix + part for part in parts)


def offered(read, *arguments):
    with pytest.raises(AmbiguousTrack) as question:
        read(*arguments)
    return [name for name, _ in question.value.readings]


@pytest.mark.parametrize(
    "header",
    [
        "time,x,y,z,qw,qx,qy,qz",
        "T;PosX;PosY;PosZ;RotW;RotX;RotY;RotZ",
        "Time (s)\tX (m)\tY (m)\tZ (m)\tQ W\tQ X\tQ Y\tQ Z",
        "t [s] x [m] y [m] z [m] qw qx qy qz",
        "seconds,tx,ty,tz,q0,q1,q2,q3",
        "time_s,head_x,head_y,head_z,head_qw,head_qx,head_qy,head_qz",
        '"time","position.x","position.y","position.z","quat.w","quat.x","quat.y","quat.z",',
        "sep=,\nRoll, pitch and yaw\n,,,\nelapsed time,x_pos,y_pos,z_pos,w,x,y,z",
        '"Time\n(s)",x,y,z,qw,qx,qy,qz',
    ],
)
def test_ways_to_name_the_columns(header, truth, table, read, same):
    separator = next(option for option in ";\t, " if option in header)
    track = read(table(truth.times, truth.locations, truth.wxyz, header=header, separator=separator))
    same(track, truth.body)
    assert (track.times.tolist(), track.camera, track.notes) == (truth.times.tolist(), False, ())


@pytest.mark.parametrize("time", ["#timestamp", "#timestamp [ns]", "#time(ns)"])
def test_euroc(time, truth, table, read, same):
    names = [f"p_RS_R_{axis} [m]" for axis in "xyz"] + [f"q_RS_{part} []" for part in "wxyz"]
    for vector, unit in [("v_RS_R", "m s^-1"), ("b_w_RS_S", "rad s^-1"), ("b_a_RS_S", "m s^-2")]:
        names += [f"{vector}_{axis} [{unit}]" for axis in "xyz"]
    header = ", ".join([time, *names])
    content = table(NANOSECONDS, truth.locations, truth.wxyz, np.ones((12, 9)), header=header)
    same(read(content), truth.body)
    same(read(content, camera=True), truth.camera)
    assert read(content).times.tolist() == truth.times.tolist()


def test_sensor_logger(truth, table, read):
    header = "time,seconds_elapsed,yaw,qx,qz,roll,qw,qy,pitch"
    x, y, z, w = truth.xyzw.T
    content = table(NANOSECONDS, truth.times + 0.1, x, x, z, x, w, y, x, header=header)
    # A phone's back camera has Blender's axes.
    for camera in (False, True):
        track = read(content, camera=camera)
        assert track.poses.rotation.to_matrix(3) == pytest.approx(truth.body[:, :3, :3])
        assert (track.has_locations, track.times.tolist()) == (False, truth.times.tolist())
    rounded = table(["1.52053E+18"] * 12, truth.times, x, x, z, x, w, y, x, header=header)
    assert read(rounded).times.tolist() == truth.times.tolist()
    with pytest.raises(ExactRotateError, match="iOS and Android"):
        read(table(NANOSECONDS, truth.times, truth.locations, header="time,seconds_elapsed,yaw,pitch,roll"))


def test_px4(truth, table, read):
    resets = ",".join(f"delta_q_reset[{index}]" for index in range(4))
    header = f"timestamp,timestamp_sample,rollspeed,q[0],q[1],q[2],q[3],{resets}"
    stamps = range(114_767_108, 116_267_108, 125_000)
    content = table(stamps, stamps, truth.times, truth.wxyz, np.zeros((12, 4)), header=header)
    assert read(content).times.tolist() == truth.times.tolist()
    assert read(content).poses.rotation.to_matrix(3) == pytest.approx(truth.body[:, :3, :3])
    camera = read(content, camera=True).poses.rotation
    assert camera.rotate((0, 0, -1)) == pytest.approx(truth.rotations.apply((1, 0, 0)))
    assert camera.rotate((0, 1, 0)) == pytest.approx(truth.rotations.apply((0, 0, -1)))


def test_rostopic(truth, table, read, same):
    vectors = ["field.twist.twist.linear.", "field.twist.twist.angular.", "field.pose.pose.position."]
    header = "%time,field.header.seq,field.header.stamp,field.header.frame_id,"
    header += ",".join([*map(named, vectors), named("field.pose.pose.orientation.", "xyzw")])
    rest = ["odom"] * 12, np.ones((12, 6)), truth.locations, truth.xyzw
    simulated = [stamp - NANOSECONDS[0] + 10**9 for stamp in NANOSECONDS]
    track = read(table(NANOSECONDS[::-1], range(12), simulated, *rest, header=header))
    same(track, truth.body)
    assert (track.start_time, track.times.tolist()) == (1, truth.times.tolist())
    unset = read(table(NANOSECONDS, range(12), [0] * 12, *rest, header=header))
    assert unset.times.tolist() == truth.times.tolist()


@pytest.mark.parametrize(
    "stamp", ["header.stamp.secs,header.stamp.nsecs", "stamp.sec,stamp.nanosec", "secs,nsecs"]
)
def test_a_stamp_in_two_columns(stamp, truth, table, read, same):
    header = f"{stamp},covariance,{named('pose.position.')},{named('pose.orientation.', 'xyzw')}"
    stamps = [divmod(value, 10**9) for value in NANOSECONDS]
    track = read(table(stamps, ['"(0.0, 1.0, 2.0)"'] * 12, truth.locations, truth.xyzw, header=header))
    same(track, truth.body)
    assert track.times.tolist() == truth.times.tolist()


def test_an_imu_with_no_orientation(table, read):
    with pytest.raises(ExactRotateError, match="no orientation was recorded"):
        read(table(NANOSECONDS, np.zeros((12, 4)), header="%time," + named("field.orientation.", "xyzw")))


@pytest.mark.parametrize(
    ("header", "degrees"),
    [
        ("frame,x,y,z,yaw,pitch,roll", True),
        ("Frame,X,Y,Z,Yaw (°),Pitch (°),Roll (°)", True),
        ("frame,x,y,z,yaw_rad,pitch_rad,roll_rad", False),
        ("frame,x,y,z,yaw,pitch,roll\n,m,m,m,rad,rad,rad", False),
    ],
)
def test_roll_pitch_and_yaw(header, degrees, truth, table, read, same):
    angles = truth.rotations.as_euler("ZYX", degrees=degrees)
    track = read(table(range(1, 120, 10), truth.locations, angles, header=header).encode("cp1252"))
    same(track, truth.body)
    assert (track.times, track.frame_numbers.tolist()) == (None, list(range(1, 120, 10)))


def test_each_question_can_be_answered(truth, table, read, same):
    angles = truth.rotations.as_euler("zxy")[:, [1, 2, 0]]
    content = table(range(0, 1500, 125), truth.locations, angles, header="time,x,y,z,rx,ry,rz")
    assert offered(read, content) == ["csv-deg", "csv-rad"]
    assert "csv-rad-zxy" in offered(read, content, "csv-rad")
    assert "csv-rad-zxy-ms" in offered(read, content, "csv-rad-zxy")
    track = read(content, "csv-rad-zxy-ms")
    same(track, truth.body)
    assert track.times.tolist() == truth.times.tolist()
    assert "ZXY Euler in radians" in track.read_as
    assert read(content, "csv-rad-zxy-frames").frame_numbers[1] == 125


def test_a_yaw_that_keeps_counting_may_be_in_radians(table, read):
    content = table(range(12), range(12), np.arange(12) * 0.7, header="x,y,yaw")
    assert offered(read, content) == ["csv-deg", "csv-rad"]
    expected = Rotation.from_rotvec([0, 0, 7.7]).as_matrix()
    assert read(content, "csv-rad").poses[-1].rotation.to_matrix(3) == pytest.approx(expected)


def test_other_rotations(truth, table, read, same):
    vectors = table(truth.locations, truth.rotations.as_rotvec(), header=f"x,y,z,{named('rotvec_')}")
    same(read(vectors), truth.body)
    entries = ",".join(f"m{row}{column}" for row in range(4) for column in range(4))
    same(read(table(truth.body.reshape(-1, 16), header=entries)), truth.body)
    indexed = table(truth.locations, truth.xyzw, header=f"x,y,z,{named('quat_', '0123')}")
    assert offered(read, indexed) == ["csv-wxyz", "csv-xyzw"]
    same(read(indexed, "csv-xyzw"), truth.body)
    with pytest.raises(ExactRotateError, match="no pitch"):
        read(table(truth.locations, header="roll,pich,yaw"))


def test_lengths_become_metres(truth, table, read, same):
    same(read(table(truth.locations * 1000, truth.xyzw, header="x_mm,y_mm,z_mm,qx,qy,qz,qw")), truth.body)


@pytest.mark.parametrize(
    "pattern",
    ["2024-02-29T23:59:{:06.3f}Z", "2024-02-29 10:00:{:06.3f}", "01/02/2024 1:05:{:06.3f} PM", "7:{:06.3f}"],
)
def test_dates_and_times_of_day(pattern, truth, table, read):
    track = read(table(map(pattern.format, truth.times), truth.xyzw, header="time,qx,qy,qz,qw"))
    assert track.times.tolist() == truth.times.tolist()


def test_midnight(read):
    assert read("time,qx,qy,qz,qw\n23:59:59,0,0,0,1\n00:00:01,0,0,0,1").times.tolist() == [0, 2]


def test_several_poses_in_a_row(truth, table, read, same):
    header = ",".join([named("left_p"), named("left_q", "xyzw"), named("right_p"), named("right_q", "xyzw")])
    content = table(truth.locations[::-1], truth.xyzw[::-1], truth.locations, truth.xyzw, header=header)
    assert offered(read, content) == ["csv-rotation1", "csv-rotation2"]
    same(read(content, "csv-rotation2"), truth.body)


def test_a_vector_that_may_be_the_location(truth, table, read, same):
    content = table(truth.locations, truth.xyzw, header=f"{named('marker_')},qx,qy,qz,qw")
    assert offered(read, content) == ["csv-location0", "csv-location1"]
    assert not read(content, "csv-location0").has_locations
    same(read(content, "csv-location1"), truth.body)


def test_several_bodies(truth, table, read, same):
    header = "time,child_frame_id,x,y,z,qx,qy,qz,qw"
    content = table(truth.times, ["base", "arm"] * 6, truth.locations, truth.xyzw, header=header)
    assert offered(read, content) == ["csv-body0", "csv-body1", "csv-body2"]
    same(read(content, "csv-body2"), truth.body[1::2])


def test_rows_in_which_tracking_was_lost(truth, table, read, same):
    lines = table(truth.times, truth.locations, truth.xyzw, header="t,x,y,z,qx,qy,qz,qw").splitlines()
    lines[3], lines[4] = "0.25,,,,,,,", "0.375" + ",NaN" * 7
    track = read("\n".join(lines))
    same(track, np.delete(truth.body, [2, 3], axis=0))
    assert track.notes == ("The track leaves out 2 rows with no pose, first at line 4.",)
    lines[3] = "0.25,1,,3,0,0,0,1"
    with pytest.raises(ExactRotateError, match=r"line 4: .* missing"):
        read("\n".join(lines))


def test_image_names_keep_their_commas(truth, table, read, same):
    names = [f"shot {number},a.png" for number in range(12)]
    rows = table(truth.locations[::-1], truth.xyzw[::-1], separator=";").replace(".", ",").splitlines()
    lines = [f"{name};{row}" for name, row in zip(names[::-1], rows, strict=True)]
    track = read("\n".join(["Name;x;y;z;qx;qy;qz;qw", *lines]))
    same(track, truth.body)
    assert track.names == tuple(names)


@pytest.mark.parametrize(
    ("name", "times"), [("Zeit [s]", [0, 0.5]), ("simtime", [0, 0.5]), ("dt [s]", None), ("Index", None)]
)
def test_other_names_of_the_first_column(name, times, read):
    track = read(f"{name},qx,qy,qz,qw\n1,0,0,0,1\n1.5,0,0,0,1\n")
    assert (None if track.times is None else track.times.tolist()) == times
