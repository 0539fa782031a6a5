"""What a material, a world or a light reads of objects' axes. A node that is not known here reads everything.

Shading is never measured. Only nodes that reach an output count.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from bpy.types import (
    Node,
    NodeGroupInput,
    NodeGroupOutput,
    NodeReroute,
    NodeSocket,
    NodeTree,
    Object,
    ShaderNodeGroup,
    ShaderNodeValue,
)

from ..data.geometry import is_spatial
from .change import AXES, Aspect
from .drivers import read_by_path

_NAMES = """
    AddShader AmbientOcclusion Background Bevel Blackbody BrightContrast BsdfAnisotropic BsdfDiffuse BsdfGlass
    BsdfHair BsdfHairPrincipled BsdfMetallic BsdfPrincipled BsdfRayPortal BsdfRefraction BsdfSheen BsdfToon
    BsdfTranslucent BsdfTransparent Bump CameraData Clamp CombineColor CombineHSV CombineRGB CombineXYZ
    EeveeSpecular Emission FloatCurve Fresnel Gamma Holdout HueSaturation Invert LayerWeight LightAccumulation
    LightEvaluation LightFalloff LightInfo LightIterInternalInput LightIterInternalOutput LightPath MapRange
    Mapping Math Mix MixRGB MixShader Normal OutputAOV OutputLight OutputMaterial OutputWorld ParticleInfo
    PointInfo RGB RGBCurve RGBToBW RadialTiling Raycast SeparateColor SeparateHSV SeparateRGB SeparateXYZ
    ShaderToRGB ShadowRaycast Squeeze SubsurfaceScattering TexEnvironment TexIES TexWhiteNoise UVMap ValToRGB
    UVAlongStroke Value VectorCurve VectorMath VectorRotate VertexColor VolumeAbsorption VolumeCoefficients
    VolumeInfo VolumePrincipled VolumeScatter Wavelength Wireframe
"""
# These only calculate with their inputs, or read the world and UV maps.
_UNAFFECTED = {f"ShaderNode{name}" for name in _NAMES.split()}
# So do the nodes that shaders share with other kinds of tree: switches, loops, bundles and functions.
_SHARED_KINDS = ("FunctionNode", "GeometryNode", "Node")
# With nothing plugged in, these read Generated coordinates.
_PROCEDURAL = {
    f"ShaderNodeTex{name}"
    for name in ("Brick", "Checker", "Gabor", "Gradient", "Magic", "Noise", "Sky", "Voronoi", "Wave")
}

# Generated coordinates go by the bounding box, so they change with the axes but not with a uniform scale.
_GENERATED: Sequence[Aspect] = ("rotation",)
# What the outputs of these nodes read. Their other outputs are unaffected.
_OUTPUTS: dict[str, dict[str, Sequence[Aspect]]] = {
    "ShaderNodeHairInfo": {"Length": ("scale",)},
    "ShaderNodeNewGeometry": {"Tangent": _GENERATED},
    "ShaderNodeObjectInfo": {"Location": ("origin",)},
    "ShaderNodeTexCoord": {"Generated": _GENERATED, "Normal": ("rotation",), "Object": AXES},
}
# What these nodes read, by the value of one setting. Its other values are unaffected.
_SETTINGS: dict[str, tuple[str, dict[str, Sequence[Aspect]]]] = {
    "ShaderNodeDisplacement": ("space", {"OBJECT": ("scale",)}),
    "ShaderNodeNormalMap": ("space", {"OBJECT": ("rotation",), "BLENDER_OBJECT": ("rotation",)}),
    "ShaderNodeTangent": ("direction_type", {"RADIAL": _GENERATED}),
    "ShaderNodeTexImage": ("projection", {"BOX": ("rotation",)}),
    "ShaderNodeVectorDisplacement": ("space", {"OBJECT": ("rotation", "scale"), "TANGENT": ("scale",)}),
}


class Read(NamedTuple):
    node: Node
    aspects: Sequence[Aspect]
    of: Object | None  # None for the object that is being shaded

    @property
    def is_generated(self) -> bool:
        return self.aspects is _GENERATED


# The group nodes that lead to a tree, from the outermost.
_Groups: TypeAlias = tuple[Node, ...]
_Source: TypeAlias = tuple[NodeSocket, _Groups]


def reads(tree: NodeTree) -> Iterator[Read]:
    """Follows the links back from the outputs."""
    links = _Links()
    pending: list[tuple[Node, str, _Groups]] = [(node, "", ()) for node in tree.nodes if _is_output(node)]
    seen = set(pending)
    while pending:
        node, output, groups = pending.pop()
        sources = {socket: links.source(socket, groups) for socket in node.inputs if socket.enabled}
        plugged = {socket.name for socket, source in sources.items() if source}
        if aspects := _read_by(node, output, plugged):
            uses_other = output == "Object" or node.bl_idname not in _OUTPUTS
            yield Read(node, aspects, getattr(node, "object", None) if uses_other else None)
        for socket, outer in filter(None, sources.values()):
            if socket.node and (step := (socket.node, socket.identifier, outer)) not in seen:
                seen.add(step)
                pending.append(step)


def _is_output(node: Node) -> bool:
    """Each render engine may have an output of its own."""
    is_used = getattr(node, "is_active_output", True) or getattr(node, "target", "ALL") != "ALL"
    is_used = is_used or node.bl_idname == "ShaderNodeOutputAOV" or _is_only_general_output(node)
    return not node.outputs and is_used and any(socket.is_linked for socket in node.inputs)


def _is_only_general_output(node: Node) -> bool:
    """Whether it may serve the engines that the active output is not for."""
    active = (it for it in node.id_data.nodes if getattr(it, "is_active_output", False))
    return not any(it.bl_idname == node.bl_idname and getattr(it, "target", "ALL") == "ALL" for it in active)


def _read_by(node: Node, output: str, plugged: set[str]) -> Sequence[Aspect]:
    kind = node.bl_idname
    if kind in _OUTPUTS:
        return _OUTPUTS[kind].get(output, ())
    if kind in _SETTINGS:
        name, by_value = _SETTINGS[kind]
        return by_value.get(getattr(node, name), ())
    if kind in _PROCEDURAL:
        has_vector = any(socket.name == "Vector" and socket.enabled for socket in node.inputs)
        is_mapped = "Vector" in plugged or not (has_vector or kind == "ShaderNodeTexSky")
        return () if is_mapped else _GENERATED
    if kind == "ShaderNodeOutputMaterial" and "Thickness" in plugged:  # EEVEE takes it in the object's units.
        return () if _is_zero(node.inputs["Thickness"]) else ("scale",)
    if kind == "ShaderNodeAttribute":
        return _read_by_attribute(getattr(node, "attribute_type", ""), getattr(node, "attribute_name", ""))
    if kind == "ShaderNodeVectorTransform":
        spaces = [getattr(node, name) for name in ("convert_from", "convert_to")]
        read = {"POINT": AXES, "VECTOR": AXES[:2], "NORMAL": AXES[:1]}[getattr(node, "vector_type", "POINT")]
        return read if spaces.count("OBJECT") == 1 else ()
    if kind in _UNAFFECTED or kind.startswith(_SHARED_KINDS):
        return _GENERATED if _uses_default_tangent(node, plugged) else ()
    return AXES


def _is_zero(socket: NodeSocket) -> bool:
    sources = [link.from_socket for link in socket.links or ()]
    return all(isinstance(it.node, ShaderNodeValue) and not it.default_value for it in sources)


def _read_by_attribute(kind: str, name: str) -> Sequence[Aspect]:
    if kind == "GEOMETRY":
        return AXES if is_spatial(name, None) or name in ("generated", "undisplaced") else ()
    return () if kind == "VIEW_LAYER" else read_by_path(name)


def _uses_default_tangent(node: Node, plugged: set[str]) -> bool:
    """An anisotropic highlight runs around the object's Z axis, unless it is given a tangent."""
    amounts = [socket for socket in node.inputs if socket.name in ("Anisotropic", "Anisotropy")]
    is_anisotropic = any(it.name in plugged or getattr(it, "default_value", 0) for it in amounts)
    return is_anisotropic and "Tangent" in node.inputs and "Tangent" not in plugged


class _Links:
    """Looks through reroutes, muted nodes and the borders of groups."""

    def __init__(self) -> None:
        self._by_tree: dict[NodeTree, dict[NodeSocket | None, NodeSocket | None]] = {}

    def source(self, socket: NodeSocket | None, groups: _Groups) -> _Source | None:
        """The output that feeds an input, if any does."""
        while socket and (output := self._linked_to(socket)) and (node := output.node):
            inner: NodeTree | None = getattr(node, "node_tree", None)
            if isinstance(node, NodeReroute):
                socket = node.inputs[0]
            elif node.mute:
                passed_on = (it.from_socket for it in node.internal_links if it.to_socket == output)
                socket = next(passed_on, None)
            elif isinstance(node, NodeGroupInput) and groups:
                socket, groups = _input_like(output, groups[-1]), groups[:-1]
            elif inner:
                ends = [it for it in inner.nodes if isinstance(it, NodeGroupOutput) and it.is_active_output]
                socket, groups = _input_like(output, ends[0]) if ends else None, (*groups, node)
            else:
                return None if isinstance(node, ShaderNodeGroup) else (output, groups)
        return None

    def _linked_to(self, socket: NodeSocket) -> NodeSocket | None:
        tree = socket.id_data
        if tree not in self._by_tree:
            working = (link for link in tree.links if link.is_valid and not link.is_muted)
            self._by_tree[tree] = {link.to_socket: link.from_socket for link in working}
        return self._by_tree[tree].get(socket)


def _input_like(socket: NodeSocket, node: Node) -> NodeSocket | None:
    return next((it for it in node.inputs if it.identifier == socket.identifier), None)
