"""A whole glTF, rotated or baked into a glTF."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from ...core.errors import ExactRotateError
from ...core.report import Remark, Report, add_remarks
from ..editing import Y_UP, Edit
from ..saving import Drafts
from .document import Document
from .editing.affine import Affine
from .editing.baking import bake
from .editing.roles import Roles
from .editing.rotating import rotate
from .hierarchy import node_name
from .reader import read_gltf
from .writing.sharing import Sharing
from .writing.writer import serialize


def edit(source: Path, job: Edit, drafts: Drafts) -> Report:
    document = read_gltf(source)
    report = Report(turned=_objects(document))
    if not report.turned:
        raise ExactRotateError("it has no nodes; choose another file")
    rigid = job.motion(Y_UP)
    motion = Affine(rigid.rotation.to_matrix(3), rigid.location)
    if job.bake:
        report.notes += _bake(document, motion)
    else:
        reason = "its keys are compressed with meshopt, so a new parent node holds the rotation"
        report.notes += [Remark(name, "parent-added", reason) for name in rotate(document, motion)]
    add_remarks(report, _write(document, drafts))
    return report


def _objects(document: Document) -> list[str]:
    """The nodes that Blender would list as objects: a skeleton counts only if its joint is a root."""
    roles = Roles(document.json)
    listed = [index for index, parent in roles.parents.items() if parent is None or index not in roles.joints]
    return [node_name(document.json, index) for index in sorted(listed)]


def _bake(document: Document, motion: Affine) -> Iterator[Remark]:
    baked = bake(document, motion)
    for name in baked.with_copies:
        yield Remark(name, "data-copied", "other nodes need its mesh rotated another way, so it has a copy")
    for name in baked.directed:
        yield Remark(
            name, "transform-kept", "a camera or a light points along its axes, so it keeps a rotation"
        )
    for unknown, names in baked.unknown.items():
        reason = f"{unknown:.60} was left as it is; if it holds positions or directions, they did not rotate"
        yield from (Remark(name, "not-baked", reason) for name in names)


def _write(document: Document, drafts: Drafts) -> list[Remark]:
    files = serialize(document, drafts.output, Sharing())
    for path, content in files.beside.items():
        if isinstance(content, Path):
            shutil.copyfile(content, drafts.beside(path))
        else:
            drafts.beside(path).write_bytes(content)
    with drafts.beside(drafts.output).open("wb") as file:
        file.writelines(files.pieces)
    reason = "the input refers to this file, which was not found, so the output lacks it too"
    remarks = [Remark(f"{uri:.200}", "file-missing", reason) for uri in files.missing]
    if files.lost_chunks:
        reason = "a .gltf has no place for the input's further binary chunks; write a .glb to keep them"
        remarks.append(Remark(drafts.output.name, "chunks-dropped", reason))
    return remarks
