"""Rotating a stage. Each top prim gets one more transform op, which is written in the root layer.

Matrices here act on columns, as everywhere in Exact Rotate. USD's act on rows, so they are transposed.
"""

import itertools
from collections.abc import Iterator, Mapping

import numpy as np
from pxr import Gf, Sdf, Usd, UsdGeom, UsdPhysics  # type: ignore[import-not-found]

from ...core.arrays import Array
from ...core.errors import ExactRotateError
from ...core.report import Remark
from ..damage import damaged_file
from ..editing import Y_UP, Z_UP, Edit

START = Usd.TimeCode.EarliestTime()
_OP = "xformOp:transform:exactRotate"
_GENERATED = "Blender:generated"
RESET = "!resetXformStack!"
# An inactive prim counts, since it may be switched on. A `class` or an `over` only serves others.
_SHOWN = Usd.PrimIsDefined & ~Usd.PrimIsAbstract


def prims_of(root: Usd.Prim) -> list[Usd.Prim]:
    """`root` and all prims below it, with parents first."""
    return list(Usd.PrimRange(root, _SHOWN))


def top_prims(stage: Usd.Stage) -> list[Usd.Prim]:
    """The prims with a transform that have none above them. A Scope or a prim with no type has none."""
    tops = []
    for prim in _down_to_tops(stage.GetPseudoRoot()):
        if prim.GetPrimIndex().localErrors:
            raise ExactRotateError(
                f"a file or prim that {prim.GetPath()} refers to was not found; put it where USD expects it"
            )
        if UsdGeom.Xformable(prim):
            tops.append(prim)
        elif prim.GetTypeName() and prim.GetPrimTypeInfo().GetSchemaType().isUnknown and op_order(prim):
            raise ExactRotateError(
                f"{prim.GetPath()} is a {prim.GetTypeName()}, which needs a USD plug-in; "
                "put an Xform above it"
            )
    if not tops:
        raise ExactRotateError("it has no prim with a transform of its own; put an Xform above its contents")
    return tops


def motion_in(stage: Usd.Stage, tops: list[Usd.Prim], job: Edit) -> Array:
    """The job's motion, as a 4x4 matrix in the stage's own axes and unit."""
    unit = UsdGeom.GetStageMetersPerUnit(stage)
    if not 0 < unit < np.inf:
        raise damaged_file(f"it is damaged: its metersPerUnit is {unit}")
    axes = Y_UP if UsdGeom.GetStageUpAxis(stage) == "Y" else Z_UP
    locations = np.array([local_matrix(prim)[:3, 3] for prim in tops])
    motion = job.motion(axes, unit, locations).to_matrix()
    if not np.isfinite(motion).all():
        raise ExactRotateError("the pivot or the move is not a finite number in the file's unit")
    return motion


def rotate(stage: Usd.Stage, motion: Array) -> None:
    if (motion == np.eye(4)).all():
        return
    before = _world_matrices(stage)
    orders = {prim: op_order(prim) for prim in prims_of(stage.GetPseudoRoot()) if UsdGeom.Xformable(prim)}
    moved = {*top_prims(stage), *(prim for prim, order in orders.items() if RESET in order)}
    _require_no_prototype(stage, moved)
    # All is read first, since a prim that refers to another would see that one's new op.
    earlier = {prim: _earlier_motion(prim) for prim in moved}
    for prim, (matrix, others) in earlier.items():
        reset = [RESET] if RESET in orders[prim] else []
        set_op_order(prim, [*reset, matrix_op(prim, _OP, motion @ matrix, others), *others])
    for prim, order in orders.items():
        if prim not in moved and op_order(prim) != order:  # It refers to a top prim, and would rotate twice.
            set_op_order(prim, order)
    _require_moved(before, _world_matrices(stage), motion)
    _move_world_joints(stage, motion)
    update_extent_hints([prim for prim in _down_to_tops(stage.GetPseudoRoot()) if prim not in moved])


def show_to_blender(before: Mapping[Usd.Prim, Array]) -> list[Remark]:
    """Blender's importer skips the root that its exporter has marked, so unmark one that has changed."""
    changed = [prim for prim, matrix in before.items() if not np.allclose(local_matrix(prim), matrix)]
    for prim in changed:
        if prim.HasCustomDataKey(_GENERATED):
            prim.ClearCustomDataByKey(_GENERATED)
    reason = f"another layer marks it as {_GENERATED}, so Blender may ignore its rotation; rotate that layer"
    return [Remark(it.GetName(), "not-imported", reason) for it in changed if it.HasCustomDataKey(_GENERATED)]


def local_matrix(prim: Usd.Prim, time: Usd.TimeCode = START) -> Array:
    return np.array(UsdGeom.Xformable(prim).GetLocalTransformation(time)).T


def op_order(prim: Usd.Prim) -> list[str]:
    attribute = prim.GetAttribute("xformOpOrder")
    return list(attribute.Get() or []) if attribute else []


def set_op_order(prim: Usd.Prim, order: list[str]) -> None:
    UsdGeom.Xformable(prim).CreateXformOpOrderAttr(order)


def matrix_op(prim: Usd.Prim, name: str, matrix: Array, taken: list[str]) -> str:
    """Store a matrix under this name or, if that is taken, under a numbered one, which is returned."""
    names = itertools.chain([name], (f"{name}{number}" for number in itertools.count(2)))
    free = next(it for it in names if it not in taken)
    attribute = prim.CreateAttribute(free, Sdf.ValueTypeNames.Matrix4d, custom=False)
    attribute.Clear()
    attribute.Set(Gf.Matrix4d((matrix.T + 0.0).tolist()))
    return free


def update_extent_hints(prims: list[Usd.Prim]) -> None:
    """A model may store the bounds of what is below it."""
    hinted = [UsdGeom.ModelAPI(prim) for prim in prims if prim.HasAttribute("extentsHint")]
    for model in reversed(hinted):
        hint = model.GetExtentsHintAttr()
        for time in times_of(hint):
            cache = UsdGeom.BBoxCache(time, UsdGeom.Imageable.GetOrderedPurposeTokens())
            hint.Set(model.ComputeExtentsHint(cache), time)


def times_of(attribute: Usd.Attribute) -> list[Usd.TimeCode]:
    """The times at which the attribute has a value of its own."""
    times = [Usd.TimeCode.Default(), *map(Usd.TimeCode, attribute.GetTimeSamples())]
    return [time for time in times if attribute.HasAuthoredValue() and attribute.Get(time) is not None]


def _down_to_tops(root: Usd.Prim) -> Iterator[Usd.Prim]:
    walk = iter(Usd.PrimRange(root, _SHOWN))
    for prim in walk:
        if not prim.IsPseudoRoot():
            yield prim
        if UsdGeom.Xformable(prim):
            walk.PruneChildren()


def _earlier_motion(prim: Usd.Prim) -> tuple[Array, list[str]]:
    """The matrix of an earlier rotation, whose op can take this one too, and the prim's other ops."""
    ops = op_order(prim)
    while RESET in ops:  # The ops before a reset have no effect.
        del ops[0]
    if ops[:1] != [_OP] or not prim.HasAttribute(_OP) or prim.GetAttribute(_OP).GetNumTimeSamples():
        return np.eye(4), ops
    return np.array(UsdGeom.XformOp(prim.GetAttribute(_OP)).GetOpTransform(START)).T, ops[1:]


def _require_no_prototype(stage: Usd.Stage, moved: set[Usd.Prim]) -> None:
    """A PointInstancer applies its prototype's own transform too, so its instances would rotate twice."""
    at_or_above = {path for prim in moved for path in prim.GetPath().GetPrefixes()}
    for instancer in filter(None, map(UsdGeom.PointInstancer, prims_of(stage.GetPseudoRoot()))):
        for target in instancer.GetPrototypesRel().GetTargets():
            if target in at_or_above:
                raise ExactRotateError(
                    f"{target} is a prototype of {instancer.GetPath()}, whose instances would rotate twice; "
                    "put one Xform above both"
                )


def _world_matrices(stage: Usd.Stage) -> dict[str, Array]:
    """Every prim's world matrix, also under each variant of the top prims and of those above them."""
    found = dict(_matrices_below(stage.GetPseudoRoot()))
    session = stage.GetSessionLayer()
    with_variants = [prim.GetPath() for prim in _down_to_tops(stage.GetPseudoRoot()) if prim.HasVariantSets()]
    for path in with_variants:
        for name in stage.GetPrimAtPath(path).GetVariantSets().GetNames():
            for variant in stage.GetPrimAtPath(path).GetVariantSet(name).GetVariantNames():
                selections = Sdf.CreatePrimInLayer(session, path).variantSelections
                selections[name] = variant
                for prim, matrix in _matrices_below(stage.GetPrimAtPath(path)):
                    found[f"{prim} in the variant {name}={variant}"] = matrix
                del selections[name]
    return found


def _matrices_below(root: Usd.Prim) -> Iterator[tuple[str, Array]]:
    """Instances of one prototype are alike within, so only the first is entered."""
    cache, entered = UsdGeom.XformCache(START), set()
    walk = iter(Usd.PrimRange(root, Usd.TraverseInstanceProxies(_SHOWN)))
    for prim in walk:
        if UsdGeom.Xformable(prim):
            yield str(prim.GetPath()), np.array(cache.GetLocalToWorldTransform(prim)).T
        if prim.IsInstance():
            prototype = prim.GetPrototype().GetPath()
            if prototype in entered and UsdGeom.Xformable(prim):
                walk.PruneChildren()
            entered.add(prototype)


def _require_moved(before: dict[str, Array], after: dict[str, Array], motion: Array) -> None:
    for name, old in before.items():
        if name not in after or not np.isfinite(old).all():
            continue
        expected = motion @ old
        size = max(np.abs(old).max(), np.abs(expected).max())
        if np.abs(after[name] - expected).max() > 1e-9 * size:
            raise ExactRotateError(
                f"{name} would not follow, because an instance or a variant sets its transform; "
                "put one Xform above everything"
            )


def _move_world_joints(stage: Usd.Stage, motion: Array) -> None:
    """Where a physics joint names no body, its frame on that side is in the world."""
    matrix = Gf.Matrix4d(motion.T.tolist())
    for joint in filter(None, map(UsdPhysics.Joint, prims_of(stage.GetPseudoRoot()))):
        sides = (
            (joint.GetBody0Rel(), joint.GetLocalPos0Attr(), joint.GetLocalRot0Attr()),
            (joint.GetBody1Rel(), joint.GetLocalPos1Attr(), joint.GetLocalRot1Attr()),
        )
        for body, position, rotation in sides:
            if not body.GetTargets():
                position.Set(Gf.Vec3f(matrix.Transform(Gf.Vec3d(position.Get()))))
                rotation.Set(Gf.Quatf(matrix.ExtractRotationQuat()) * rotation.Get())
