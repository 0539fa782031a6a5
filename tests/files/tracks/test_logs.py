"""Headers and units as other programs' logs have them."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from exact_rotate.files.tracks import AmbiguousTrack

POSE = "x,y,z,qx,qy,qz,qw"


@pytest.mark.parametrize(("unit", "per_turn"), [("gon", 400), ("mrad", 2000 * np.pi), ("cdeg", 36_000)])
def test_rare_units_of_angles(unit, per_turn, truth, table, read, same):
    angles = truth.rotations.as_euler("xyz") / (2 * np.pi) * per_turn
    same(read(table(truth.locations, angles, header=f"x,y,z,roll [{unit}],pitch,yaw")), truth.body)


@pytest.mark.parametrize(("unit", "metres"), [("yd", 0.9144), ("µm", 1e-6)])
def test_rare_units_of_length(unit, metres, truth, table, read, same):
    header = f"pos_x ({unit}),pos_y ({unit}),pos_z ({unit}),qx,qy,qz,qw"
    same(read(table(truth.locations / metres, truth.xyzw, header=header)), truth.body)


@pytest.mark.parametrize(
    ("header", "question"),
    [
        ("t,x,y,z,roll (mil),pitch (mil),yaw (mil)", "is not known"),
        ("Time (frames),x,y,z,roll_deg,pitch_deg,yaw_deg", "unit of its times"),
        ("t,w2c_x,w2c_y,w2c_z,w2c_roll,w2c_pitch,w2c_yaw", "either way"),
        ("t,tvec_x,tvec_y,tvec_z,rvec_x,rvec_y,rvec_z", "either way"),
    ],
)
def test_names_that_leave_something_open(header, question, truth, table, read):
    angles = truth.rotations.as_euler("xyz", degrees=True)
    with pytest.raises(AmbiguousTrack, match=question):
        read(table(range(12), truth.locations, angles, header=header))


@pytest.mark.parametrize("label", ["marker_id", "tag", "VehicleName", "camera"])
def test_other_names_for_several_bodies(label, truth, table, read, same):
    content = table(truth.times, [3, 7] * 6, truth.locations, truth.xyzw, header=f"t,{label},{POSE}")
    same(read(content, "csv-body2"), truth.body[1::2])
    with pytest.raises(AmbiguousTrack, match="several bodies"):
        read(content)


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("sec,usec", ["9,750000", "10,0", "10,250000"]),
        ("time_sec,time_nsec", ["0,0", "0.25,250000000", "0.5,500000000"]),
        ("hour,minute,second", ["23,59,59.75", "0,0,0", "0,0,0.25"]),
        ("hour,min,sec,ms", ["9,4,59,750", "9,5,0,0", "9,5,0,250"]),
        ("time", ["2024/01/31/13:05:59.75", "2024/01/31/13:06:00.0", "2024/01/31/13:06:00.25"]),
        ("#epsg 25832\n#fields t", ["7", "7.25", "7.5"]),
    ],
)
def test_other_ways_to_write_the_time(header, stamps, truth, table, read, same):
    track = read(table(stamps, truth.locations[:3], truth.xyzw[:3], header=f"{header},{POSE}"), camera=False)
    same(track, truth.body[:3])
    assert track.times.tolist() == [0, 0.25, 0.5]


def test_a_bag_export_with_a_column_for_each_heading(truth, table, read, same):
    header = "rosbagTimestamp,pose,position,x,y,z,orientation,x,y,z,w,twist,linear,x,y,z,angular,x,y,z"
    stamps, twist = [f"{time * 1e9:.0f},," for time in truth.times], [",,1,2,3,,4,5,6"] * 12
    track = read(table(stamps, truth.locations, [""] * 12, truth.xyzw, twist, header=header))
    same(track, truth.body)
    assert track.times.tolist() == truth.times.tolist()


def test_columns_with_the_same_names_are_offered_by_their_place(truth, table, read):
    with pytest.raises(AmbiguousTrack, match="x, y, z, from column 8 on"):
        read(table(truth.locations, truth.xyzw, truth.locations, header=f"{POSE},x,y,z"))


def test_theta_is_the_yaw_on_a_plane(read):
    track = read("t,x,y,theta\n0,1,2,30\n1,2,3,120\n")
    expected = Rotation.from_rotvec([0, 0, 120], degrees=True).as_matrix()
    assert track.poses[1].rotation.to_matrix(3) == pytest.approx(expected)


def test_the_column_numbers_of_pandas_are_no_pose(truth, table, read, same):
    content = table(truth.times, truth.locations, truth.xyzw, header="0,1,2,3,4,5,6,7")
    same(read(content, "tum"), truth.camera)
