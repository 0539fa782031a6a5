"""The parts of glTF's JSON that we read: their types, and the check that a file has those types.

Whatever is not named here is neither checked nor changed. A null counts as a property that was left out.
"""

from collections.abc import Callable, Collection
from typing import TypedDict, cast

import numpy as np

from ..damage import damaged_file

Attributes = dict[str, int]  # accessors by their meaning, such as POSITION

INSTANCING = "EXT_mesh_gpu_instancing"
DRACO = "KHR_draco_mesh_compression"
MESHOPT = ("EXT_meshopt_compression", "KHR_meshopt_compression")

FLOAT = 5126
COMPONENT_TYPES: dict[int, np.dtype[np.number]] = {
    5120: np.dtype("i1"),
    5121: np.dtype("u1"),
    5122: np.dtype("<i2"),
    5123: np.dtype("<u2"),
    5124: np.dtype("<i4"),
    5125: np.dtype("<u4"),
    FLOAT: np.dtype("<f4"),
}
# Columns and rows.
SHAPES = {
    "SCALAR": (1, 1),
    "VEC2": (1, 2),
    "VEC3": (1, 3),
    "VEC4": (1, 4),
    "MAT2": (2, 2),
    "MAT3": (3, 3),
    "MAT4": (4, 4),
}

# Past these, a file is refused before it is worked on. The manual states them.
MAX_BYTES = 2**32 - 1  # of a file with its buffers, which is the most that a .glb can hold
MAX_JSON_BYTES = 2**30
MAX_NODES = 1_000_000
# An accessor with no buffer view takes no room in the file, however many elements it claims.
MAX_UNSTORED_ELEMENTS = 50_000_000


class Buffer(TypedDict, total=False):
    uri: str
    byteLength: int
    extensions: dict[str, object]


class ByteRange(TypedDict, total=False):
    buffer: int
    byteOffset: int
    byteLength: int


class BufferView(ByteRange, total=False):
    byteStride: int
    target: int
    extensions: dict[str, ByteRange]  # only those of `MESHOPT` are known to be ranges


class InView(TypedDict, total=False):
    """What an accessor has in common with its sparse indices and values."""

    bufferView: int
    byteOffset: int
    componentType: int


class Sparse(TypedDict):
    count: int
    indices: InView
    values: InView


class Accessor(InView, total=False):
    normalized: bool
    count: int
    type: str
    min: list[float]
    max: list[float]
    sparse: Sparse


class Primitive(TypedDict, total=False):
    attributes: Attributes
    indices: int
    targets: list[Attributes]
    extensions: dict[str, object]


class Mesh(TypedDict, total=False):
    name: str
    primitives: list[Primitive]
    extensions: dict[str, object]


class Instancing(TypedDict, total=False):
    attributes: Attributes


class Lod(TypedDict, total=False):
    ids: list[int]


class NodeExtensions(TypedDict, total=False):
    EXT_mesh_gpu_instancing: Instancing
    MSFT_lod: Lod


class Node(TypedDict, total=False):
    name: str
    children: list[int]
    mesh: int
    skin: int
    camera: int
    matrix: list[float]
    translation: list[float]
    rotation: list[float]
    scale: list[float]
    extensions: NodeExtensions


class Scene(TypedDict, total=False):
    name: str
    nodes: list[int]


class Skin(TypedDict, total=False):
    name: str
    joints: list[int]
    skeleton: int
    inverseBindMatrices: int


class Pointer(TypedDict, total=False):
    pointer: str


class TargetExtensions(TypedDict, total=False):
    KHR_animation_pointer: Pointer


class Target(TypedDict, total=False):
    node: int
    path: str
    extensions: TargetExtensions


class Channel(TypedDict):
    sampler: int
    target: Target


class Sampler(TypedDict, total=False):
    input: int
    output: int
    interpolation: str


class Animation(TypedDict, total=False):
    name: str
    channels: list[Channel]
    samplers: list[Sampler]


class Image(TypedDict, total=False):
    uri: str
    bufferView: int
    mimeType: str


class Volume(TypedDict, total=False):
    thicknessFactor: float


class MaterialExtensions(TypedDict, total=False):
    KHR_materials_volume: Volume


class Material(TypedDict, total=False):
    extensions: MaterialExtensions


class Gltf(TypedDict, total=False):
    extensionsUsed: list[str]
    extensionsRequired: list[str]
    scene: int
    scenes: list[Scene]
    nodes: list[Node]
    meshes: list[Mesh]
    skins: list[Skin]
    animations: list[Animation]
    materials: list[Material]
    images: list[Image]
    accessors: list[Accessor]
    bufferViews: list[BufferView]
    buffers: list[Buffer]


def instance_attributes(node: Node) -> Attributes:
    return node.get("extensions", {}).get("EXT_mesh_gpu_instancing", {}).get("attributes", {})


# Returns the value as it should be stored. The second argument is the whole document.
_Rule = Callable[[object, dict[str, object]], object]
_LARGEST_FLOAT32 = 3.4028235e38


class _Invalid(Exception):
    """Each enclosing rule catches it and prepends its own key or index to `place`."""

    def __init__(self, problem: str, place: str = "") -> None:
        self.problem, self.place = problem, place


def checked(json: dict[str, object]) -> Gltf:
    try:
        _GLTF(json, json)
    except _Invalid as invalid:
        raise damaged_file(f"it is damaged: {invalid.place.lstrip('.')} {invalid.problem}") from None
    return cast(Gltf, json)


def _text(value: object, root: dict[str, object]) -> str:
    if not isinstance(value, str):
        raise _Invalid("is not text")
    return value


def _whole(value: object, root: dict[str, object]) -> int:
    if isinstance(value, float) and value.is_integer():  # glTF allows 3.0 for 3.
        value = int(value)
    if type(value) is not int:
        raise _Invalid("is not a whole number")
    if not 0 <= value < 2**53:
        raise _Invalid(f"is {value!s:.20}, which is out of range")
    return value


def _index(array: str) -> _Rule:
    def rule(value: object, root: dict[str, object]) -> int:
        index, items = _whole(value, root), root.get(array)
        count = len(items) if isinstance(items, list) else 0
        if index >= count:
            raise _Invalid(f"is {index}, which is out of range: the number of {array} is {count:,}")
        return index

    return rule


def _one_of(choices: Collection[object], kind: _Rule = _whole) -> _Rule:
    def rule(value: object, root: dict[str, object]) -> object:
        choice = kind(value, root)
        if choice not in choices:
            raise _Invalid(f"is {choice!r:.20}, which glTF does not allow there")
        return choice

    return rule


def _number(value: object, root: dict[str, object]) -> object:
    _numbers(1)([value], root)
    return value


def _numbers(count: int) -> _Rule:
    def rule(value: object, root: dict[str, object]) -> object:
        if value == []:
            return None
        if not isinstance(value, list) or len(value) != count:
            raise _Invalid(f"is not a list of {count} numbers")
        if not all(type(number) in (int, float) and abs(number) <= _LARGEST_FLOAT32 for number in value):
            raise _Invalid("holds something other than finite numbers")
        return value

    return rule


def _list(of: _Rule) -> _Rule:
    def rule(value: object, root: dict[str, object]) -> object:
        if not isinstance(value, list):
            raise _Invalid("is not a list")
        for index, item in enumerate(value):
            try:
                value[index] = of(item, root)
            except _Invalid as invalid:
                raise _Invalid(invalid.problem, f"[{index}]{invalid.place}") from None
        return value

    return rule


def _object(*required: str, every: _Rule | None = None, **rules: _Rule) -> _Rule:
    """`every` is the rule for properties that have none of their own."""

    def rule(value: object, root: dict[str, object]) -> object:
        if not isinstance(value, dict):
            raise _Invalid("is not a JSON object")
        for key, item in list(value.items()):
            if of := rules.get(key, every):
                try:
                    value[key] = None if item is None else of(item, root)
                except _Invalid as invalid:
                    raise _Invalid(invalid.problem, f".{key:.60}{invalid.place}") from None
                if value[key] is None:
                    del value[key]
        for key in required:
            if key not in value:
                raise _Invalid("is missing", f".{key}")
        return value

    return rule


_ACCESSOR, _NODE, _VIEW = _index("accessors"), _index("nodes"), _index("bufferViews")
_ATTRIBUTES = _object(every=_ACCESSOR)
_TEXTURE = _object(index=_index("textures"))
_RANGE = {"buffer": _index("buffers"), "byteOffset": _whole, "byteLength": _whole}

_BUFFER_VIEW = _object(
    "buffer",
    "byteLength",
    **_RANGE,
    byteStride=_whole,
    extensions=_object(**dict.fromkeys(MESHOPT, _object("buffer", "byteLength", **_RANGE))),
)
_SPARSE = _object(
    "count",
    "indices",
    "values",
    count=_whole,
    indices=_object(
        "bufferView",
        "componentType",
        bufferView=_VIEW,
        byteOffset=_whole,
        componentType=_one_of((5121, 5123, 5125)),
    ),
    values=_object("bufferView", bufferView=_VIEW, byteOffset=_whole),
)
_ACCESSOR_OBJECT = _object(
    "componentType",
    "count",
    "type",
    bufferView=_VIEW,
    byteOffset=_whole,
    componentType=_one_of(COMPONENT_TYPES),
    count=_whole,
    type=_one_of(SHAPES, _text),
    sparse=_SPARSE,
)
_PRIMITIVE = _object(
    "attributes",
    attributes=_ATTRIBUTES,
    indices=_ACCESSOR,
    material=_index("materials"),
    targets=_list(_ATTRIBUTES),
    extensions=_object(**{DRACO: _object("bufferView", bufferView=_VIEW)}),
)
_NODE_OBJECT = _object(
    name=_text,
    children=_list(_NODE),
    mesh=_index("meshes"),
    skin=_index("skins"),
    camera=_index("cameras"),
    matrix=_numbers(16),
    translation=_numbers(3),
    rotation=_numbers(4),
    scale=_numbers(3),
    extensions=_object(**{INSTANCING: _object(attributes=_ATTRIBUTES)}, MSFT_lod=_object(ids=_list(_NODE))),
)
_TARGET = _object(node=_NODE, path=_text, extensions=_object(KHR_animation_pointer=_object(pointer=_text)))
_ANIMATION = _object(
    name=_text,
    channels=_list(_object("sampler", "target", sampler=_whole, target=_TARGET)),
    samplers=_list(_object("input", "output", input=_ACCESSOR, output=_ACCESSOR, interpolation=_text)),
)
_MATERIAL = _object(
    pbrMetallicRoughness=_object(baseColorTexture=_TEXTURE, metallicRoughnessTexture=_TEXTURE),
    normalTexture=_TEXTURE,
    occlusionTexture=_TEXTURE,
    emissiveTexture=_TEXTURE,
    extensions=_object(KHR_materials_volume=_object(thicknessFactor=_number)),
)
_SKIN = _object("joints", name=_text, joints=_list(_NODE), skeleton=_NODE, inverseBindMatrices=_ACCESSOR)
_GLTF = _object(
    extensionsUsed=_list(_text),
    extensionsRequired=_list(_text),
    scene=_index("scenes"),
    scenes=_list(_object(name=_text, nodes=_list(_NODE))),
    nodes=_list(_NODE_OBJECT),
    meshes=_list(_object(name=_text, primitives=_list(_PRIMITIVE), extensions=_object())),
    skins=_list(_SKIN),
    animations=_list(_ANIMATION),
    materials=_list(_MATERIAL),
    textures=_list(_object(source=_index("images"), sampler=_index("samplers"))),
    images=_list(_object(uri=_text, bufferView=_VIEW)),
    accessors=_list(_ACCESSOR_OBJECT),
    bufferViews=_list(_BUFFER_VIEW),
    buffers=_list(_object("byteLength", uri=_text, byteLength=_whole, extensions=_object())),
)
