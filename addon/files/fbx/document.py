"""The objects of an FBX file with their properties and connections, and the file's settings."""

import functools
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ...core.arrays import Array
from ..damage import damaged_file, require_within
from .records import Packed, Record, RecordFile, Value, parse

MAX_BYTES = 2**30

Id: TypeAlias = int | str  # Version 6 connects objects by their names.

# Frames in a second for each TimeMode. The others mean that CustomFrameRate holds it.
_FRAME_RATES = {
    **{1: 120, 2: 100, 3: 60, 4: 50, 5: 48, 6: 30, 7: 30, 10: 25, 11: 24, 12: 1000, 15: 96, 16: 72},
    **{8: 30 / 1.001, 9: 30 / 1.001, 13: 24 / 1.001, 17: 60 / 1.001, 18: 120 / 1.001},
}
# The type, label and flags of a property that neither an object nor its template has yet.
_INTEGER_TYPES = {
    **dict.fromkeys(("RotationOrder", "WorldUpType"), ("enum", "", "")),
    "DefaultAttributeIndex": ("int", "Integer", ""),
}


class Properties:
    """The properties of a record. One that is missing takes its value from the template, then the default."""

    def __init__(self, owner: Record, template: Mapping[str, Record] | None = None) -> None:
        self._owner, self._template = owner, template or {}
        listed = owner.child("Properties70").children or owner.child("Properties60").children
        self.rows = {row.value: row for row in listed if isinstance(row.value, str)}

    def values(self, name: str) -> list[Value]:
        row = self.rows.get(name) or self._template.get(name)
        return row.values[3 if row.name == "Property" else 4 :] if row else []

    def number(self, name: str, default: float = 0.0) -> float:
        return self._numbers(name, [default])[0]

    def vector(self, name: str, default: float = 0.0) -> Array:
        return np.array(self._numbers(name, [default] * 3))

    def _numbers(self, name: str, defaults: list[float]) -> list[float]:
        values = self.values(name)[: len(defaults)]
        numbers = [float(it) for it in values if isinstance(it, int | float) and math.isfinite(it)]
        if len(numbers) < len(values):
            raise damaged_file(f"a value of {name} in it is not a number")
        return numbers + defaults[len(numbers) :]

    def set_vector(self, name: str, vector: Array, default: float = 0.0) -> None:
        if not np.isfinite(vector).all():
            raise damaged_file(f"a value of {name} in it is too large")
        if (vector != self.vector(name, default)).any():
            kind = (name, "", "A") if name.startswith("Lcl ") else ("Vector3D", "Vector", "")
            self._row(name, kind).set(4, "DDD", (vector + 0.0).tolist())

    def set_number(self, name: str, number: float) -> None:
        if not self.values(name) or number != self.number(name):
            self._row(name, ("Number", "", "A")).set(4, "D", [float(number) + 0.0])

    def set_integer(self, name: str, number: int) -> None:
        if number != self.number(name):
            self._row(name, _INTEGER_TYPES.get(name, ("bool", "", ""))).set(4, "I", [number])

    def _row(self, name: str, kind: tuple[str, str, str]) -> Record:
        if name not in self.rows:
            if not self._owner.child("Properties70").name:
                self._owner.children.append(Record("Properties70"))
            self.rows[name] = Record("P")
            self._owner.child("Properties70").children.append(self.rows[name])
        if len(self.rows[name].values) < 4:
            self.rows[name].set(0, "SSSS", [name, *kind])
        return self.rows[name]


@dataclass(eq=False)
class FbxObject:
    id: Id
    kind: str  # such as Model, Geometry or AnimationStack
    subtype: str  # such as Mesh or LimbNode
    name: str
    record: Record
    template: Mapping[str, Record]

    @functools.cached_property
    def properties(self) -> Properties:
        return Properties(self.record, self.template)


@dataclass(eq=False)
class Connection:
    """The source is a part of the target, or a child of it, or drives one of its properties."""

    source: FbxObject
    target: FbxObject
    property: str  # of the target, or "" for the target as a whole
    records: list[Record]  # A file may state it more than once.


class FbxDocument:
    """`scene` stands for the root node, which is the parent of the top nodes and has no record."""

    def __init__(self, file: RecordFile) -> None:
        self.file, self.root = file, file.root
        self._objects, self._connections = self.root.child("Objects"), self.root.child("Connections")
        if not (self._objects.name and self._connections.name):
            raise damaged_file("it lacks its Objects or its Connections")
        settings = self.root.child("GlobalSettings")
        self.settings = Properties(settings if settings.name else self._objects.child("GlobalSettings"))
        self._definitions = {
            it.value: it for it in self.root.child("Definitions").named("ObjectType") if it.types[:1] == "S"
        }
        self._templates = {
            kind: Properties(it.child("PropertyTemplate")).rows for kind, it in self._definitions.items()
        }
        self.scene = FbxObject(0, "Scene", "", "", Record(""), {})
        self.objects: dict[Id, FbxObject] = {}
        # The inner dictionaries serve as sets that keep their order.
        self._inputs: dict[FbxObject, dict[Connection, None]] = defaultdict(dict)
        self._outputs: dict[FbxObject, dict[Connection, None]] = defaultdict(dict)
        self.wired: set[Id] = set()  # the nodes whose transform drives another property, or follows one
        self.ambiguous: list[FbxObject] = []  # the objects that have the id of another
        self._by_ends: dict[tuple[FbxObject, FbxObject, str], Connection] = {}
        self._free_id = 1_000_000
        for record in self._objects.children:
            self._index_object(record)
        for record in self._connections.children:
            self._index_connection(record)

    @property
    def axes(self) -> Array:
        """The matrix that takes a vector in the file's axes to Blender's. It may mirror."""
        rows = []
        for name, default, sign in (("CoordAxis", 0, 1), ("FrontAxis", 2, -1), ("UpAxis", 1, 1)):
            direction = -sign if self.settings.number(f"{name}Sign", 1) < 0 else sign
            rows.append(direction * (np.arange(3) == self.settings.number(name, default)))
        axes = np.array(rows, np.float64)
        return axes if np.linalg.det(axes) else np.eye(3)  # Blender does not convert axes that make no sense.

    @property
    def unit(self) -> float:
        """In metres."""
        centimetres = self.settings.number("UnitScaleFactor", 1.0)
        if not 1e-6 < centimetres < 1e9:
            raise damaged_file(f"its UnitScaleFactor is {centimetres}")
        return centimetres / 100

    @property
    def frame_rate(self) -> float | None:
        """None if the file states none."""
        custom = self.settings.number("CustomFrameRate")
        return _FRAME_RATES.get(int(self.settings.number("TimeMode")), custom if custom > 0 else None)

    @functools.cached_property
    def ticks_per_second(self) -> int:
        definition = self.root.child("FBXHeaderExtension").child("OtherFlags").child("TCDefinition").value
        return 141_120_000 if definition == 0 else 46_186_158_000

    @functools.cached_property
    def blended_layers(self) -> set[FbxObject]:
        """The animation layers that lie over the base layer of their take."""
        takes = (self.sources(it, "AnimationLayer") for it in self.of_kind("AnimationStack"))
        return {layer for layers in takes for layer in layers[1:]}

    @functools.cached_property
    def has_skins(self) -> bool:
        return any(it.subtype == "Skin" for it in self.of_kind("Deformer"))

    def of_kind(self, kind: str) -> list[FbxObject]:
        return [it for it in self.objects.values() if it.kind == kind]

    def inputs(self, target: FbxObject, kind: str = "") -> list[Connection]:
        """The connections to an object, from objects of one kind or of any."""
        return [it for it in self._inputs.get(target, ()) if kind in ("", it.source.kind)]

    def outputs(self, source: FbxObject, kind: str = "") -> list[Connection]:
        return [it for it in self._outputs.get(source, ()) if kind in ("", it.target.kind)]

    def sources(self, target: FbxObject, kind: str = "") -> list[FbxObject]:
        return list(dict.fromkeys(it.source for it in self.inputs(target, kind)))

    def targets(self, source: FbxObject, kind: str = "") -> list[FbxObject]:
        return list(dict.fromkeys(it.target for it in self.outputs(source, kind)))

    def is_shared(self, source: FbxObject) -> bool:
        return len(self._outputs.get(source, ())) > 1

    def parents(self) -> dict[FbxObject, FbxObject]:
        """The parent of each Model, which is `scene` for a top node. Parents come before their children."""
        models, children = self.of_kind("Model"), defaultdict(list)
        for model in models:
            above = [it.target for it in self.outputs(model, "Model") if it.records[0].value == "OO"]
            children[above[-1] if above else self.scene].append(model)
        parents, pending = {}, [self.scene]
        for parent in pending:
            parents.update(dict.fromkeys(children[parent], parent))
            pending += children[parent]
        if len(parents) < len(models):
            raise damaged_file("its nodes form a cycle")
        return parents

    def add(self, record: Record) -> FbxObject:
        """Add an object, such as a copy of another's record, under a new id."""
        while self._free_id in self.objects:
            self._free_id += 1
        record.set(0, "L", [self._free_id])
        self._objects.children.append(record)
        self._index_object(record)
        definitions = self.root.child("Definitions")
        if record.name not in self._definitions:
            counted = Record("ObjectType", "S", [record.name], [Record("Count", "I", [0])])
            definitions.children.append(self._definitions.setdefault(record.name, counted))
        for count in (definitions.child("Count"), self._definitions[record.name].child("Count")):
            if isinstance(count.value, int) and 0 <= count.value < 2**31 - 1:
                count.set(0, "I", [count.value + 1])
        return self.objects[self._free_id]

    def add_null(self, kind: str, name: str, children: list[Record]) -> FbxObject:
        label = f"{kind}::{name}" if self.file.is_text else f"{name}\0\1{kind}"
        return self.add(Record(kind, "LSS", [0, label, "Null"], children))

    def connect(self, source: FbxObject, target: FbxObject, name: str = "") -> None:
        values: list[Value] = ["OP", source.id, target.id, name] if name else ["OO", source.id, target.id]
        self._connections.children.append(Record("C", "SLLS"[: len(values)], values))
        self._index_connection(self._connections.children[-1])

    def reconnect(self, connection: Connection, source: FbxObject, target: FbxObject, name: str = "") -> None:
        """Give a connection other ends. It keeps its place in the file, since the order has meaning."""
        if source is not connection.source:
            del self._outputs[connection.source][connection]
            self._outputs[source][connection] = None
        if target is not connection.target:
            del self._inputs[connection.target][connection]
            self._inputs[target][connection] = None
        self._by_ends.pop((connection.source, connection.target, connection.property), None)
        connection.source, connection.target, connection.property = source, target, name
        self._by_ends[source, target, name] = connection
        for record in connection.records:
            record.set(1, "LL", [source.id, target.id])
            if name:
                record.set(3, "S", [name])

    def _index_object(self, record: Record) -> None:
        is_old = self.file.version < 7000
        labels = record.values if is_old else record.values[1:]
        if not (labels and isinstance(labels[0], str) and isinstance(record.value, int | str)):
            return
        if record.value == 0 or (isinstance(record.value, str) and not is_old):  # Zero is the scene's id.
            return
        # A binary file puts the class after the name, and a text file before it.
        name = labels[0].split("::", 1)[-1] if self.file.is_text else labels[0].partition("\0\1")[0]
        name = name.encode(errors="surrogateescape").decode(errors="replace")
        subtype = labels[1] if len(labels) > 1 and isinstance(labels[1], str) else ""
        template = self._templates.get(record.name, {})
        added = FbxObject(record.value, record.name, subtype, name, record, template)
        if added.id in self.objects:
            self.ambiguous += [self.objects[added.id], added]
        self.objects[added.id] = added

    def _index_connection(self, record: Record) -> None:
        match record.values:
            case ["PP", int(source), str(driver), int(target), str(driven)]:
                ends = (source, driver), (target, driven)
                self.wired.update(number for number, name in ends if name.startswith("Lcl "))
            case ["OO" | "OP" as kind, int() | str() as source, int() | str() as target, *rest]:
                whole = self.objects.get(target, self.scene if target == 0 else None)
                if source in self.objects and whole:
                    name = rest[0] if kind == "OP" and rest and isinstance(rest[0], str) else ""
                    key = self.objects[source], whole, name
                    connection = self._by_ends.setdefault(key, Connection(*key, []))
                    connection.records.append(record)
                    self._outputs[connection.source][connection] = None
                    self._inputs[whole][connection] = None


def read_fbx(path: Path) -> FbxDocument:
    """A file of version 6 or 7, binary or ASCII. One that is damaged or past a limit is refused."""
    require_within(MAX_BYTES, path.stat().st_size, "its size in bytes")
    document = FbxDocument(parse(path.read_bytes()))
    document.parents()  # This refuses a cycle of nodes.
    for record in document.root.walk():
        if isinstance(record.value, Packed):
            record.value.check()
    for it in document.objects.values():
        if it.subtype == "Mesh":
            _check_mesh(document, it)
    return document


def _check_mesh(document: FbxDocument, mesh: FbxObject) -> None:
    corners = mesh.record.child("PolygonVertexIndex").integers()
    vertices = mesh.record.child("Vertices")
    if isinstance(vertices.value, Packed) and vertices.value.dtype:  # A binary array states its length.
        count = vertices.value.length
    else:
        count = len(vertices.floats())
    # A face's last index has its bits flipped.
    highest = max(corners.max(initial=-1), ~corners.min(initial=0))
    if count % 3 or highest >= count // 3:
        named = next(iter(document.targets(mesh, "Model")), mesh)  # Often only its node has a name.
        raise damaged_file(f"an index is out of range in the mesh '{named.name:.60}'")
