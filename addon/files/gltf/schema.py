"""The parts of glTF's JSON that we read, as types. `properties.py` makes sure that a file has them."""

from typing import TypedDict

Attributes = dict[str, int]  # accessors by their meaning, such as POSITION

INSTANCING = "EXT_mesh_gpu_instancing"
DRACO = "KHR_draco_mesh_compression"
MESHOPT = ("EXT_meshopt_compression", "KHR_meshopt_compression")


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


class Gltf(TypedDict, total=False):
    extensionsUsed: list[str]
    extensionsRequired: list[str]
    scene: int
    scenes: list[Scene]
    nodes: list[Node]
    meshes: list[Mesh]
    skins: list[Skin]
    animations: list[Animation]
    images: list[Image]
    accessors: list[Accessor]
    bufferViews: list[BufferView]
    buffers: list[Buffer]


def instance_attributes(node: Node) -> Attributes:
    return node.get("extensions", {}).get("EXT_mesh_gpu_instancing", {}).get("attributes", {})
