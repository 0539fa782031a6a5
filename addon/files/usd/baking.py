"""Baking a stage of plain meshes, so that its top prims are left with no rotation.

Each prim gets a change for its data, and its transform becomes parent's change · transform · its own⁻¹.
A top prim takes the motion's rotation and its own. A child takes that of its parent, and so gains none.
"""

from typing import NoReturn

import numpy as np
from pxr import Sdf, Usd, UsdGeom, UsdLux, UsdShade, Vt  # type: ignore[import-not-found]

from ...core import linear
from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.report import Remark
from ..transforms import padded, rotation_without_scale, shear
from .rotating import (
    RESET,
    START,
    local_matrix,
    matrix_op,
    op_order,
    prims_of,
    rotate,
    set_op_order,
    times_of,
    top_prims,
    update_extent_hints,
)

_ROUNDING = 2e-6  # Files hold angles, quaternions and scales as float32.
_UNIFORM = 2e-5  # Scales that differ by this part are equal.
_SHEAR = 1e-4  # Less than this is rounding.
_SPATIAL_SCHEMAS = ("Physics", "Physx", "Skel")
_DIRECTION_ROLES = (Sdf.ValueRoleNames.Normal, Sdf.ValueRoleNames.Vector)
_LENGTHS = ("points", "velocities", "accelerations")


def bake(stage: Usd.Stage, motion: Array, with_scale: bool) -> list[Remark]:
    rotate(stage, motion)
    try:
        return _bake(stage, with_scale)
    except ExactRotateError as error:
        if (motion == np.eye(4)).all():
            raise
        raise ExactRotateError(f"{error}. Or leave out --bake, and the top prims hold the rotation") from None


def _bake(stage: Usd.Stage, with_scale: bool) -> list[Remark]:
    prims, tops = prims_of(stage.GetPseudoRoot())[1:], set(top_prims(stage))
    changes = {stage.GetPseudoRoot(): np.eye(3)}
    for prim in prims:
        changes[prim] = _change_of(prim, changes[prim.GetParent()], prim in tops, with_scale)
    if not all(map(_is_identity, changes.values())):
        for prim in prims:
            _require_plain(prim, changes[prim])

    remarks = []
    for prim in filter(UsdGeom.Xformable, prims):
        of_parent, change = changes[prim.GetParent()], changes[prim]
        if not (_is_identity(of_parent) and _is_identity(change)):
            _change_transform(prim, of_parent, change)
        if UsdGeom.Mesh(prim) and not _is_identity(change):
            _change_mesh(prim, change)
        axes = local_matrix(prim)[:3, :3]
        if _keeps_axes(prim) and linear.gap(axes, np.eye(3)) > _ROUNDING:
            reason = "a camera, a light or an inactive prim has no data to bake, so it keeps its transform"
            remarks.append(Remark(prim.GetName(), "transform-kept", reason))
        elif with_scale and np.abs(_scale_of(axes) - 1).max() > _UNIFORM:
            reason = "its scale is mirrored, zero or not uniform, so that part stays"
            remarks.append(Remark(prim.GetName(), "transform-kept", reason))
    update_extent_hints(prims)
    return remarks


def _keeps_axes(prim: Usd.Prim) -> bool:
    is_light = prim.HasAPI(UsdLux.LightAPI) and not UsdGeom.Mesh(prim)
    return bool(is_light or UsdGeom.Camera(prim) or not prim.IsActive())


def _change_of(prim: Usd.Prim, of_parent: Array, is_top: bool, with_scale: bool) -> Array:
    if not UsdGeom.Xformable(prim):
        return of_parent
    if _keeps_axes(prim):
        return np.eye(3)
    axes, change = local_matrix(prim)[:3, :3], of_parent
    if not np.isfinite(axes).all():
        _refuse(prim, "has a transform that is not finite")
    scale = _scale_of(axes)
    if is_top:
        change = _snapped(rotation_without_scale(axes, scale))
    sizes = np.abs(scale)
    size = float(np.median(sizes))
    is_uniform = size > 0 and np.ptp(sizes) <= _UNIFORM * size
    return change * size if with_scale and is_uniform and abs(size - 1) > _ROUNDING else change


def _scale_of(axes: Array) -> Array:
    """A mirror is taken to lie along the axis that leaves the least rotation."""
    scale = linear.column_lengths(axes)
    if linear.determinant(axes) < 0:
        scale[np.argmin(linear.unit_columns(axes).diagonal())] *= -1
    return scale


def _snapped(matrix: Array) -> Array:
    """Quarter turns and scales of 1 become exact."""
    whole = np.round(matrix)
    is_close = np.abs(matrix - whole).max() <= _ROUNDING and (np.abs(whole).sum(axis=0) == 1).all()
    return whole if is_close else matrix


def _is_identity(change: Array) -> bool:
    return bool((change == np.eye(len(change))).all())


def _require_plain(prim: Usd.Prim, change: Array) -> None:
    """We can bake only what is known to be an Xform or a Mesh that the root layer defines by itself."""
    if UsdShade.NodeGraph(prim) or UsdShade.Shader(prim):
        return
    layer, specs = prim.GetStage().GetRootLayer(), prim.GetPrimStack()
    is_local = all(spec.layer == layer and spec.path == prim.GetPath() for spec in specs)
    if not is_local or prim.HasVariantSets() or prim.HasAuthoredMetadata("clips"):
        _refuse(prim, "comes from a reference, a variant or another layer; flatten the stage first")
    if RESET in op_order(prim):
        _refuse(prim, "ignores the transforms of its parents")
    if _keeps_axes(prim):
        return
    kind = prim.GetTypeName()
    is_joint = kind.startswith("Physics") and kind.endswith("Joint")
    if kind not in ("", "Scope", "Xform", "Mesh", "GeomSubset") and (is_joint or not _is_identity(change)):
        _refuse(prim, f"is a {kind}, and only meshes can be baked")
    applied = prim.GetPrimTypeInfo().GetAppliedAPISchemas()
    for schema in applied:
        if schema.startswith(_SPATIAL_SCHEMAS) and not _is_identity(change):
            _refuse(prim, f"has {schema}, whose data would not follow")


def _refuse(prim: Usd.Prim, problem: str) -> NoReturn:
    raise ExactRotateError(f"{prim.GetPath()} {problem}")


def _change_transform(prim: Usd.Prim, of_parent: Array, change: Array) -> None:
    """A still transform becomes one matrix. Animated ops stay as they are, between two new ones."""
    before, after = padded(of_parent), padded(np.asarray(np.linalg.inv(change), np.float64))
    ops = UsdGeom.Xformable(prim).GetOrderedXformOps()
    samples = UsdGeom.Xformable(prim).GetTimeSamples()
    for time in [*map(Usd.TimeCode, samples)] or [START]:
        old = local_matrix(prim, time)
        if shear(before @ old @ after) > _SHEAR + shear(old):
            _refuse(prim, "has non-uniform scale, which this rotation would shear; apply that scale first")
    order = op_order(prim)
    if samples or any(op.MightBeTimeVarying() for op in ops):
        if not _is_identity(before):
            order.insert(0, matrix_op(prim, "xformOp:transform:bakedParent", before, order))
        if not _is_identity(after):
            order.append(matrix_op(prim, "xformOp:transform:baked", after, order))
        set_op_order(prim, order)
        return
    matrix = before @ local_matrix(prim) @ after
    matrix[:3, :3] = _snapped(matrix[:3, :3])
    for name in {op.GetAttr().GetName() for op in ops}:
        prim.RemoveProperty(name)
    set_op_order(prim, [] if _is_identity(matrix) else [matrix_op(prim, "xformOp:transform", matrix, [])])


def _change_mesh(prim: Usd.Prim, change: Array) -> None:
    """Primvars of points stay, since they are rest positions that hold a texture in place."""
    rotation = _snapped(linear.unit_columns(change))
    for attribute in prim.GetAuthoredAttributes():
        name, role = attribute.GetName(), attribute.GetRoleName()
        if name in _LENGTHS:
            _change_vectors(attribute, change)
        elif name in ("normals", "primvars:normals") or role in _DIRECTION_ROLES:
            _change_vectors(attribute, rotation)
    mesh = UsdGeom.Mesh(prim)
    extent, points = mesh.GetExtentAttr(), mesh.GetPointsAttr()
    if extent.HasAuthoredValue():
        extent.Clear()
        for time in times_of(points):
            extent.Set(UsdGeom.PointBased.ComputeExtent(Vt.Vec3fArray(points.Get(time))), time)


def _change_vectors(attribute: Usd.Attribute, matrix: Array) -> None:
    for time in times_of(attribute):
        old = attribute.Get(time)
        vectors = np.array(old)
        if not vectors.size:
            continue
        if vectors.shape[-1:] != (3,):
            _refuse(attribute.GetPrim(), f"has {attribute.GetName()} that are not vectors")
        new = (vectors.astype(float) @ matrix.T + 0.0).astype(vectors.dtype)
        attribute.Set(type(old).FromNumpy(new) if new.ndim == 2 else type(old)(*new.tolist()), time)
