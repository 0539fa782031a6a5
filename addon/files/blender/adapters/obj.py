"""Wavefront OBJ through Blender. A material library that came with the input is kept as it is written."""

import os
import re
from pathlib import Path

from ....core.report import listed
from .. import operators, side_files
from ..jobs import Export, Import
from ..scan.contents import plain_text
from ..scan.obj import ObjContents
from . import meshes, obj_parts

_LONGEST_NAME = 63  # bytes, before Blender 5
_MOST_PARTS = 4000  # Each material slows the import of the next.
_MAP = re.compile(rb"^[ \t]*(?:map_\w+|bump|disp|decal|refl|norm)[ \t]+(.*?)[ \t]*$", re.I | re.M)


def load(job: Import) -> None:
    contents = job.source.contents_as(ObjContents)
    libraries = [path for path in contents.libraries if os.path.isfile(path)]
    # A plain copy is in another folder, from where it has to find the libraries.
    named = b"".join(b"mtllib %b\n" % os.fsencode(os.path.relpath(it, job.scratch)) for it in libraries)
    plain, groups = contents.plain and named + contents.plain, contents.names["groups"]
    if job.target == ".obj" and (groups or len(contents.smooth_groups) > 1):
        numbered, parts = obj_parts.number(plain or plain_text(job.path.read_bytes()))
        if len(parts) <= _MOST_PARTS:
            plain, contents.parts = numbered, parts
    # Blender crashes if it makes vertex groups for an object in which only some faces have a group.
    on_vertices = job.target in (".obj", ".blend") and contents.is_all_grouped and not contents.parts
    if len(groups) > 1 and job.target != ".obj" and not on_vertices:
        job.remark("not-kept", f"only an OBJ as the output keeps its groups: {listed(groups)}")
    operators.call(
        "wm.obj_import", "OBJ importer", filepath=job.readable(plain), import_vertex_groups=on_vertices
    )


def write(job: Export) -> Path:
    contents = job.source.contents_as(ObjContents)
    is_from_obj = contents is job.source.contents
    for image in side_files.used_images():
        if side_files.is_external(image):
            image.filepath_raw = str(side_files.file_of(image))
        else:
            side_files.unpack(image, job.scratch)
    meshes.apply_transforms()
    exported = job.scratch / "exported.obj"
    operators.call(
        "wm.obj_export",
        "OBJ exporter",
        filepath=str(exported),
        path_mode="ABSOLUTE",
        export_normals=bool(contents.keywords[b"vn"]) or not is_from_obj,
        export_colors=any(mesh.color_attributes for _, mesh in meshes.in_scene()),
        export_vertex_groups=bool(contents.names.get("groups")) and not contents.parts,
        export_smooth_groups=bool(contents.smooth_groups),
        export_curves_as_nurbs=is_from_obj,
        export_pbr_extensions=True,
    )
    own = exported.with_suffix(".mtl")
    has_materials = own.is_file() and b"newmtl" in own.read_bytes()
    libraries = contents.libraries if is_from_obj else [own] if has_materials else []
    # From a draft, a library cannot be found and read back.
    job.copied.add("textures of the materials")
    if contents.parts:
        job.copied.add("materials")
    draft = job.drafts.beside(job.output)
    addresses = [job.side_files.address(_carried(library, library == own, job)) for library in libraries]
    _copy(exported, draft, addresses, contents)
    return draft


def _copy(exported: Path, draft: Path, libraries: list[str], contents: ObjContents) -> None:
    """With our own libraries, and with names as they were, so that those of materials still match."""
    restored = {
        b"%b %b\n" % (keyword, exported_name): b"%b %b\n" % (keyword, name.encode(errors="surrogateescape"))
        for keyword, plural in ((b"o", "objects"), (b"g", "groups"), (b"usemtl", "materials"))
        for name in contents.names.get(plural, [])
        for exported_name in _as_exported(name)
    }
    with exported.open("rb") as old, draft.open("wb") as new:
        new.writelines(b"mtllib %b\n" % os.fsencode(address) for address in libraries)
        lines = obj_parts.restore(old, contents.parts) if contents.parts else old
        new.writelines(restored.get(line, line) for line in lines if not line.startswith(b"mtllib "))


def _as_exported(name: str) -> set[bytes]:
    """Blender may cut a name, and drop what is not UTF-8. The exporter replaces its spaces."""
    forms = (name.replace(" ", "_").encode(errors=errors) for errors in ("ignore", "surrogateescape"))
    return {form[:length] for form in forms for length in (None, _LONGEST_NAME)}


def _carried(library: Path, is_exported: bool, job: Export) -> Path:
    """Where the output will find the library, whose textures come along."""
    files, source = job.side_files, job.source.path
    name = files.name_of(library)
    if name is None or not os.path.isfile(library):
        return files.carry(library)
    if is_exported or (source and name == Path(f"{source.stem}.mtl")):
        name = Path(f"{job.output.stem}.mtl")
    folder = (job.output.parent / name).parent

    def readdressed(line: re.Match[bytes]) -> bytes:
        options, texture = _texture(os.fsdecode(line[1]), library.parent)
        carried = files.carry(texture)
        if not (is_exported or os.path.isfile(texture)):
            return line[0]
        return line[0][: line.start(1) - line.start()] + os.fsencode(options + files.address(carried, folder))

    content = library.read_bytes()
    changed = _MAP.sub(readdressed, plain_text(content))
    is_same = changed == plain_text(content) or folder.resolve() == library.parent.resolve()
    return files.place(name, content if is_same else changed)


def _texture(statement: str, folder: Path) -> tuple[str, Path]:
    """A map's options and its file. Both may hold spaces, so the file is the longest ending that exists."""
    starts = [word.start() for word in re.finditer(r"\S+", statement)][:32] or [0]
    readings = [(statement[:at], folder / statement[at:].strip('"').replace("\\", "/")) for at in starts]
    # Like the importer, try the bare name where the path is of another computer.
    readings += [(options, folder / path.name) for options, path in readings]
    missing = readings[len(starts) - 1 if statement.startswith("-") else 0]
    return next((reading for reading in readings if os.path.isfile(reading[1])), missing)
