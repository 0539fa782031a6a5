"""glTF to glTF by editing the document itself. It needs no Blender, and must never import it."""

import shutil
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ...core.errors import ExactRotateError
from ...core.report import Remark, Report
from ...files import gltf, paths
from ...files.gltf.editing.affine import IDENTITY, Affine
from ...files.gltf.editing.roles import Roles
from ...files.gltf.hierarchy import node_name
from ...files.saving import Drafts
from .. import terminal
from ..finish import finish
from ..job import Job
from .options import pivot_of


def qualifies(job: Job) -> bool:
    """Whether the job rotates or bakes a whole glTF as one rigid body, into a glTF."""
    options = job.options
    if job.source is None or not all(it.suffix.lower() in paths.GLTF for it in (job.source, job.output)):
        return False
    if (
        options.command not in ("apply", "bake-transform")
        or not options.all
        or options.exclude
        or options.bone
    ):
        return False
    return not options.scale if options.command == "bake-transform" else _is_rigid(options)


def _is_rigid(options: Namespace) -> bool:
    if (
        options.set
        or (options.affect, options.scope) != ("object", "animation")
        or options.actions == "active"
    ):
        return False
    if not options.rotate and options.pivot is None:  # A move alone needs no pivot.
        return True
    return options.space == "world" and pivot_of(options)[0] in ("WORLD", "POINT")


def run(job: Job) -> None:
    source = job.source
    assert source is not None
    with paths.explained(f"cannot open {source}"), terminal.activity("Opening"):
        paths.check_input(source)
        document = gltf.read_gltf(source)
    only_bakes = job.options.command == "bake-transform"
    report = Report(turned=_objects(document))
    if not report.turned:
        raise ExactRotateError(f"{source} has no nodes, so nothing was written; choose another file")
    with paths.explained(f"cannot rotate {source}"):
        motion = IDENTITY if only_bakes else _motion(job)
    if only_bakes or job.options.bake:
        with terminal.activity("Baking"):
            report.notes += _bake(document, motion, only_bakes)
    else:
        with paths.explained(f"cannot rotate {source}"), terminal.activity("Rotating"):
            reason = "its keys are compressed with meshopt, so a new parent node holds the rotation"
            report.notes += [Remark(name, "parent-added", reason) for name in gltf.rotate(document, motion)]
    if not only_bakes:
        job.result.add_rotation(job.rotation.quaternion())
    finish(job, report, "baked" if only_bakes else "turned", partial(_write, document, job))


def _objects(document: gltf.Document) -> list[str]:
    """The nodes that Blender would list as objects: a skeleton counts only if its joint is a root."""
    roles = Roles(document.json)
    listed = [index for index, parent in roles.parents.items() if parent is None or index not in roles.joints]
    return [node_name(document.json, index) for index in sorted(listed)]


def _motion(job: Job) -> Affine:
    rotation = job.rotation.quaternion().to_matrix(3)
    move = np.array(job.options.move or (0.0, 0.0, 0.0))
    pivot = np.array(pivot_of(job.options)[1])
    if job.options.invert:  # The rotation was inverted as it was read, and the move is undone before it.
        return gltf.from_blender(rotation, pivot, -move, move_first=True)
    return gltf.from_blender(rotation, pivot, move)


def _bake(document: gltf.Document, motion: Affine, only_bakes: bool) -> Iterator[Remark]:
    try:
        baked = gltf.bake(document, motion)
    except ExactRotateError as error:
        advice = "" if only_bakes else ". Or leave out --bake, and the root nodes hold the rotation"
        raise ExactRotateError(f"cannot bake {document.path}: {error}{advice}") from None
    for name in baked.with_copies:
        yield Remark(name, "data-copied", "other nodes need its mesh rotated another way, so it has a copy")
    for name in baked.directed:
        yield Remark(
            name, "transform-kept", "a camera or a light points along its axes, so it keeps a rotation"
        )
    for unknown, names in baked.unknown.items():
        reason = f"{unknown:.60} was left as it is; if it holds positions or directions, they did not rotate"
        yield from (Remark(name, "not-baked", reason) for name in names)


def _write(document: gltf.Document, job: Job, drafts: Drafts) -> list[Remark]:
    files = gltf.serialize(document, job.output, job.sharing)
    for path, content in files.beside.items():
        if isinstance(content, Path):
            shutil.copyfile(content, drafts.beside(path))
        else:
            drafts.beside(path).write_bytes(content)
    with drafts.beside(job.output).open("wb") as file:
        file.writelines(files.pieces)
    reason = "the input refers to this file, which was not found, so the output lacks it too"
    remarks = [Remark(f"{uri:.200}", "file-missing", reason) for uri in files.missing]
    if files.lost_chunks:
        reason = "a .gltf has no place for the input's further binary chunks; write a .glb to keep them"
        remarks.append(Remark(job.output.name, "chunks-dropped", reason))
    return remarks
