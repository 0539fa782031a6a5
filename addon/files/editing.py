"""A job on a whole model file, and the table of the editors that do it with no Blender."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.quaternion import Quaternion
from ..core.report import Report
from ..core.rigid import RigidTransform
from ..core.steps import Vector
from .saving import Drafts

# Each takes a vector in a file's axes to Blender's.
Z_UP = np.eye(3)
Y_UP = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, -1.0], [0.0, 1.0, 0.0]])

# The module that edits each kind of file. It can write any of the kinds that it reads.
EDITORS = {
    **dict.fromkeys((".glb", ".gltf", ".vrm"), "gltf"),
    ".fbx": "fbx",
    ".obj": "obj",
    ".stl": "stl",
    ".ply": "ply",
    ".bvh": "bvh",
    **dict.fromkeys((".usd", ".usda", ".usdc", ".usdz"), "usd"),
}


@dataclass(frozen=True)
class Edit:
    """What to do with a whole file, in Blender's axes and in metres."""

    rotation: Quaternion = field(default_factory=Quaternion.identity)
    pivot: Vector | None = None  # None is the median of the top nodes.
    move: Vector = (0.0, 0.0, 0.0)
    move_first: bool = False
    bake: bool = False
    bake_scale: bool = False

    def motion(self, axes: Array, unit: float = 1.0, top_nodes: Array | None = None) -> RigidTransform:
        """The rotation and the move in a file's own coordinates.

        `axes` takes the file's axes to Blender's, `unit` is its unit in metres, and `top_nodes` has the
        location of each top node in the file. Quarter turns stay exact.
        """
        w, *imaginary = self.rotation.wxyz
        handedness = np.sign(np.linalg.det(axes))
        rotation = Quaternion([w, *(handedness * axes.T @ imaginary)])
        if self.pivot is not None:
            pivot = axes.T @ self.pivot / unit
        else:  # Blender's Median Point is the mean.
            pivot = top_nodes.mean(axis=0) if top_nodes is not None and len(top_nodes) else np.zeros(3)
        matrix, move = rotation.to_matrix(3), axes.T @ self.move / unit
        return RigidTransform(rotation, pivot - matrix @ pivot + (matrix @ move if self.move_first else move))


class NeedsBlender(ExactRotateError):
    """No editor can do the job, as for a file of a version that only Blender's importer reads."""


# It reads the source, and drafts the output with its side files. A refusal speaks of the source as "it".
Editor: TypeAlias = Callable[[Path, Edit, Drafts], Report]


def may_be_solve(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() == ".json"


def editor_for(source: Path, output: Path) -> Editor | None:
    """None if the two are not of one format. An editor is loaded on first use."""
    name = EDITORS.get(source.suffix.lower())
    if may_be_solve(source):
        name = "tracks.solves"
    elif name is None or name != EDITORS.get(output.suffix.lower()):
        return None
    editor: Editor = importlib.import_module(f".{name}", __package__).edit
    return editor
