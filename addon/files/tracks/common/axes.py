"""From a format's camera axes and direction to Blender's, and back. The world's axes stay as they are."""

from dataclasses import replace

from ....core.quaternion import Quaternion
from ....core.rigid import RigidTransform
from ....notation.frames import Frame
from ....notation.tools import TOOLS, Tool

OPTICAL = TOOLS["ros"]
BLENDER = TOOLS["blender"]
COLMAP = TOOLS["colmap"]
NERF = replace(BLENDER, always_camera=True)
# A camera that looks ahead from a vehicle whose axes are forward, right and down.
AIRCRAFT = replace(OPTICAL, camera="+x -z")


def to_blender(poses: RigidTransform, tool: Tool, camera: bool) -> RigidTransform:
    poses = poses.inverse() if tool.view else poses
    return RigidTransform(poses.rotation @ _camera_axes(tool), poses.location) if camera else poses


def from_blender(poses: RigidTransform, tool: Tool, camera: bool) -> RigidTransform:
    if camera:
        poses = RigidTransform(poses.rotation @ _camera_axes(tool).conjugate(), poses.location)
    return poses.inverse() if tool.view else poses


def described(tool: Tool, camera: bool) -> str:
    item = "camera" if camera else "body"
    direction = f"world to {item}" if tool.view else f"{item} to world"
    forward, up = tool.camera.upper().split()
    axes = f"looking down {forward} with {up} up" if camera else "with its axes unchanged"
    return f"{direction}, {axes}"


def _camera_axes(tool: Tool) -> Quaternion:
    return Quaternion.from_matrix(Frame.of(tool, camera=True, invert=False).own)
