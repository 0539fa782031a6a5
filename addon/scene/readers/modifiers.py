"""What each kind of modifier reads of an object's axes. A kind that is in no table here reads everything."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias, cast

import numpy as np
from bpy.types import (
    ArrayModifier,
    DisplaceModifier,
    FluidModifier,
    MirrorModifier,
    Modifier,
    NodesModifier,
    Object,
    ParticleSettings,
    ParticleSystemModifier,
    ScrewModifier,
    SimpleDeformModifier,
)

from ...core.report import Skip
from ..data.geometry import mirrors
from ..data.items import present
from ..data.tolerances import NOISE
from ..evaluate.references import objects_named
from ..evaluate.render_state import node_types
from .change import AXES, Adjustment, Aspect, Change, depends, scaled

# What these do to geometry, normals and attributes is measured.
_MEASURED = {
    *("ARMATURE", "ARRAY", "BEVEL", "BOOLEAN", "BUILD", "CAST", "CORRECTIVE_SMOOTH", "CURVE"),
    *("DATA_TRANSFER", "DECIMATE", "DISPLACE", "EDGE_SPLIT", "HOOK", "LAPLACIANDEFORM", "LAPLACIANSMOOTH"),
    *("LATTICE", "MASK", "MESH_DEFORM", "MIRROR", "MULTIRES", "NORMAL_EDIT", "REMESH", "SCREW"),
    *("SHRINKWRAP", "SIMPLE_DEFORM", "SKIN", "SMOOTH", "SOLIDIFY", "SUBSURF", "SURFACE_DEFORM"),
    *("TRIANGULATE", "UV_PROJECT", "UV_WARP", "VERTEX_WEIGHT_EDIT", "VERTEX_WEIGHT_MIX"),
    *("VERTEX_WEIGHT_PROXIMITY", "VOLUME_TO_MESH", "WARP", "WAVE", "WEIGHTED_NORMAL", "WELD", "WIREFRAME"),
    *("GREASE_PENCIL_ARMATURE", "GREASE_PENCIL_HOOK", "GREASE_PENCIL_LATTICE", "GREASE_PENCIL_SHRINKWRAP"),
}
# These work on geometry in the world, whatever its axes are.
_UNAFFECTED = {"CLOTH", "COLLISION", "SOFT_BODY", "SURFACE", "LINEART", "GP_LINEART", "MESH_TO_VOLUME"}
# Geometry nodes whose result in a render cannot be measured beforehand.
_UNMEASURED_NODES = {"GeometryNodeIsViewport", "GeometryNodeSimulationOutput"}
_INSTANCING_NODES = {"GeometryNodeGeometryToInstance", "GeometryNodeInstanceOnPoints"}

# The settings that are lengths in the object's own units.
_LENGTHS = {
    "ARRAY": ("fit_length", "merge_threshold"),
    "BEVEL": ("width", "spread"),
    "CAST": ("radius", "size"),
    "MIRROR": ("merge_threshold", "bisect_threshold"),
    "REMESH": ("voxel_size",),
    "SCREW": ("merge_threshold",),
    "SOLIDIFY": ("thickness", "nonmanifold_merge_threshold"),
    "SUBSURF": ("adaptive_object_edge_length",),
    "WAVE": ("height", "width", "speed", "falloff_radius", "start_position_x", "start_position_y"),
    "WELD": ("merge_threshold",),
    "WIREFRAME": ("thickness",),
}
# With this setting, the length is a share of something else.
_RELATIVE = {
    "BEVEL": ("width", "offset_type", "PERCENT"),
    "WIREFRAME": ("thickness", "use_relative_offset", True),
}
# The setting that names another object, whose axes the modifier then works along.
_AXES_FROM = {
    "CAST": "object",
    "MIRROR": "mirror_object",
    "SCREW": "object",
    "SHRINKWRAP": "target",
    "SIMPLE_DEFORM": "origin",
    "WARP": "object_from",
}
# Child hairs take these from noise in the emitter's Generated coordinates, or along its axes.
_UNEVEN_CHILDREN = (
    "roughness_1",
    "roughness_2",
    "roughness_endpoint",
    "use_clump_noise",
    "child_parting_factor",
)


def describe(modifier: Modifier) -> str:
    return f"the modifier '{modifier.name}' of '{modifier.id_data.name}'"


def unmeasured_reads(modifier: Modifier) -> Sequence[Aspect]:
    """What it reads of its own object, with a result that is neither adjusted nor measured."""
    if isinstance(modifier, ParticleSystemModifier):
        return _read_by_particles(_settings(modifier))
    if isinstance(modifier, FluidModifier):
        flow = modifier.flow_settings if modifier.fluid_type == "FLOW" else None
        return AXES if modifier.fluid_type == "DOMAIN" or (flow and flow.use_texture) else ()
    if isinstance(modifier, NodesModifier):
        return () if _are_measured(node_types(modifier)) else AXES
    return () if modifier.type in _MEASURED or modifier.type in _UNAFFECTED else AXES


def _are_measured(nodes: set[str]) -> bool:
    """The attributes of instances cannot be read back, but a material may show them."""
    leaves_instances = nodes & _INSTANCING_NODES and "GeometryNodeRealizeInstances" not in nodes
    return not (
        nodes & _UNMEASURED_NODES or (leaves_instances and "GeometryNodeStoreNamedAttribute" in nodes)
    )


def objects_read(modifier: Modifier) -> Iterator[tuple[Object, Sequence[Aspect]]]:
    """The same for the other objects that its settings name."""
    if isinstance(modifier, ParticleSystemModifier):
        yield from _instanced_by_particles(_settings(modifier))
    elif aspects := unmeasured_reads(modifier):
        yield from ((obj, aspects) for obj in objects_named(modifier))


def _settings(modifier: ParticleSystemModifier) -> ParticleSettings:
    return present(present(modifier.particle_system).settings)


def _read_by_particles(settings: ParticleSettings) -> Sequence[Aspect]:
    """Particles start from faces. Only some settings bring in the emitter's axes."""
    has_uneven_children = settings.child_type != "NONE" and (
        settings.child_type != "SIMPLE"
        or settings.kink != "NO"
        or any(getattr(settings, name) for name in _UNEVEN_CHILDREN)
    )
    if (
        has_uneven_children
        or settings.render_type not in ("NONE", "HALO", "PATH")
        or settings.distribution == "GRID"
        or settings.emit_from == "VOLUME"
        or settings.tangent_factor
        or settings.object_factor
        or settings.factor_random
        or any(settings.object_align_factor[:])
        or any(settings.texture_slots)
    ):
        return AXES
    return ("scale",) if settings.type == "HAIR" or settings.child_type != "NONE" else ()


def _instanced_by_particles(settings: ParticleSettings) -> Iterator[tuple[Object, Sequence[Aspect]]]:
    if settings.render_type == "OBJECT" and settings.instance_object:
        sources = [settings.instance_object]
    elif settings.render_type == "COLLECTION" and settings.instance_collection:
        sources = [] if settings.use_whole_collection else list(settings.instance_collection.all_objects)
    else:
        return
    # A particle takes the place of those parts of the object's transform that it does not use.
    used = (settings.use_rotation_instance, settings.use_scale_instance, settings.use_global_instance)
    aspects = [aspect for aspect, is_used in zip(AXES, used, strict=True) if not is_used]
    yield from ((source, aspects) for source in sources)


def frame_of(modifier: Modifier) -> Object:
    """The object whose axes the modifier works along."""
    projects = getattr(modifier, "wrap_method", "") == "PROJECT"
    other = None if projects else getattr(modifier, _AXES_FROM.get(modifier.type, ""), None)
    return cast(Object, other or modifier.id_data)


def adjust_lengths(modifier: Modifier, change: Change) -> Iterator[Adjustment]:
    """For a change of the modifier's own object."""
    if change.size == 1:
        return
    relative, switch, position = _RELATIVE.get(modifier.type, ("", "", None))
    for name in _LENGTHS.get(modifier.type, ()):
        if hasattr(modifier, name) and not (name == relative and getattr(modifier, switch) == position):
            yield scaled(modifier, name, change.size)


def adjust_axes(modifier: Modifier, change: Change) -> Iterator[Adjustment]:
    """For a change of the object that `frame_of` gives. Raises `Skip` if no setting can make up for it."""
    if rule := _AXIS_RULES.get(modifier.type):
        yield from rule(modifier, change)


def _new_axis(modifier: Modifier, axis: int | str, change: Change) -> tuple[int, int]:
    found = change.new_axis(axis if isinstance(axis, int) else "XYZ".index(axis))
    if found is None:
        raise Skip(depends(describe(modifier), "rotation"))
    return found


def _array(array: ArrayModifier, change: Change) -> Iterator[Adjustment]:
    if not change.rotates:
        yield scaled(array, "constant_offset_displace", change.size)
        return
    offset = change.matrix[:3, :3] @ array.constant_offset_displace[:] + 0.0
    yield Adjustment(array, "constant_offset_displace", tuple(offset.tolist()))
    # A relative offset is a share of the bounding box, whose sides lie along the axes.
    shares = [0.0, 0.0, 0.0]
    for axis, share in enumerate(array.relative_offset_displace[:]):
        if share and (array.use_relative_offset or change.new_axis(axis)):
            new, sign = _new_axis(array, axis, change)
            shares[new] = sign * share
    if any(shares):
        yield Adjustment(array, "relative_offset_displace", tuple(shares))


def _mirror(mirror: MirrorModifier, change: Change) -> Iterator[Adjustment]:
    used, cut, flipped = ([False] * 3 for _ in range(3))
    if not change.rotates:
        return
    for axis in np.flatnonzero(mirror.use_axis[:]).tolist():
        new, sign = _new_axis(mirror, axis, change)
        if abs(change.matrix[new, 3]) > NOISE:
            raise Skip(depends(describe(mirror), "origin"))
        used[new], cut[new] = True, mirror.use_bisect_axis[axis]
        flipped[new] = cut[new] and mirror.use_bisect_flip_axis[axis] != (sign < 0)
    for name, flags in (("use_axis", used), ("use_bisect_axis", cut), ("use_bisect_flip_axis", flipped)):
        yield Adjustment(mirror, name, tuple(flags))


def _screw(screw: ScrewModifier, change: Change) -> Iterator[Adjustment]:
    new, sign = _new_axis(screw, screw.axis, change)
    yield Adjustment(screw, "axis", "XYZ"[new])
    yield scaled(screw, "angle", -sign if mirrors(change.matrix) else sign)
    yield scaled(screw, "screw_offset", sign * (1.0 if screw.object else change.size))


def _displace(displace: DisplaceModifier, change: Change) -> Iterator[Adjustment]:
    factor = change.size
    if displace.space == "GLOBAL" and "NORMAL" not in displace.direction:
        factor *= change.size  # Blender applies the object's scale twice to a global direction.
    elif displace.direction in ("X", "Y", "Z"):
        new, sign = _new_axis(displace, displace.direction, change)
        factor *= sign
        yield Adjustment(displace, "direction", "XYZ"[new])
    yield scaled(displace, "strength", factor)


def _simple_deform(deform: SimpleDeformModifier, change: Change) -> Iterator[Adjustment]:
    new, sign = _new_axis(deform, deform.deform_axis, change)
    yield Adjustment(deform, "deform_axis", "XYZ"[new])
    if sign < 0 and deform.deform_method in ("TAPER", "BEND"):
        yield scaled(deform, "factor", -1.0)


def _switches(modifier: Modifier, change: Change) -> Iterator[Adjustment]:
    """For a switch for each axis. If all are alike, the axes do not matter."""
    names = ("use_x", "use_y", "use_z")
    states = [getattr(modifier, name) for name in names]
    if len(set(states)) > 1:
        odd_state = sum(states) == 1
        new, _ = _new_axis(modifier, states.index(odd_state), change)
        for axis, name in enumerate(names):
            yield Adjustment(modifier, name, odd_state == (axis == new))


def _shrinkwrap(modifier: Modifier, change: Change) -> Iterator[Adjustment]:
    return (scaled(modifier, name, change.size) for name in ("offset", "project_limit"))


def _warp(modifier: Modifier, change: Change) -> Iterator[Adjustment]:
    yield scaled(modifier, "falloff_radius", change.size)


def _wave(modifier: Modifier, change: Change) -> Iterator[Adjustment]:
    yield scaled(modifier, "narrowness", 1 / change.size)


_Rule: TypeAlias = Callable[..., Iterator[Adjustment]]
_AXIS_RULES: dict[str, _Rule] = {
    "ARRAY": _array,
    "CAST": _switches,
    "DISPLACE": _displace,
    "LAPLACIANSMOOTH": _switches,
    "MIRROR": _mirror,
    "SCREW": _screw,
    "SHRINKWRAP": _shrinkwrap,
    "SIMPLE_DEFORM": _simple_deform,
    "SMOOTH": _switches,
    "WARP": _warp,
    "WAVE": _wave,
}
