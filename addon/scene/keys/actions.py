"""The actions that animate an object: finding them, naming their channels, and editing them for it alone."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias, cast

import bpy
from bpy.types import (
    ID,
    Action,
    ActionConstraint,
    AnimData,
    EnumProperty,
    FCurve,
    FModifier,
    NlaStrip,
    NlaTrack,
    Object,
)

from ...core.report import Cause, Skip
from ..data.items import Item, pose_bones_of, present, users_of
from ..data.rollback import Rollback
from ..settings import ActionChoice
from . import slots
from .keyframes import Keys
from .slots import ActionUser

_BONE = re.compile(r'pose\.bones\["((?:[^"\\]|\\.)*)"\]')
# An action from before slots names no object, unless it still has the name that Blender gave it.
_DEFAULT_NAME = re.compile(r"(.+)Action(?:\.\d+)?")
# Custom properties that mark a copy as replacing an action for one object, so that only the copy fits it.
_COPY_FOR, _COPY_OF = "exact_rotate_copy_for", "exact_rotate_copy_of"

Channel: TypeAlias = tuple[str, int]  # a data path and an array index

# The advice for an F-Curve whose modifiers are in the way.
BAKE_CURVE = "bake it with Channel > Bake Channels in the Graph Editor"
DELETE_KEYS = "delete those keys and try again"
_ROTATION_WORDS = {
    "rotation_euler": "Euler rotation",
    "rotation_quaternion": "quaternion rotation",
    "rotation_axis_angle": "axis-angle rotation",
}


class SlotReference(NamedTuple):
    action: Action
    identifier: str | None


class UnsupportedAnimation(Skip):
    """An item's animation cannot be changed as asked."""

    def __init__(self, fact: str, advice: str = "") -> None:
        super().__init__(Cause("unsupported-animation", fact, advice))


class ActionSlot:
    """One slot of an action, or a whole legacy action, as a clip of an object.

    Its `users` are the object's animation data and strips that play it. An unassigned clip has none.
    """

    def __init__(self, owner: Object, source: ActionUser | SlotReference) -> None:
        self.owner = owner
        self.users: list[ActionUser] = [] if isinstance(source, SlotReference) else [source]
        self._source = source

    @property
    def action(self) -> Action:
        return present(self._source.action)

    @property
    def identifier(self) -> str | None:
        return (
            self._source.identifier
            if isinstance(self._source, SlotReference)
            else slots.slot_of(self._source)
        )

    @property
    def is_of_constraint(self) -> bool:
        return isinstance(self._source, ActionConstraint)

    @cached_property
    def curves(self) -> dict[Channel, FCurve]:
        fcurves = slots.fcurves_of(self.action, self.identifier) or ()
        return {(curve.data_path, curve.array_index): curve for curve in fcurves}

    def playing(self, channel: Channel) -> FCurve | None:
        """The curve that sets a channel."""
        curve = self.curves.get(channel)
        return None if curve is None or curve.is_empty or self._is_muted(curve) else curve

    def _is_muted(self, curve: FCurve) -> bool:
        if curve.mute or curve.group is None or not curve.group.mute:
            return curve.mute
        # A slotted action plays a muted group all the same, unless it is played through the NLA.
        if not slots.HAS_SLOTS:
            return True
        if not self.users:
            return False
        data = self.owner.animation_data
        return data not in self.users or bool(playing_tracks(present(data)))

    def is_locked(self, channel: Channel) -> bool:
        curve = self.curves.get(channel)
        return curve is not None and (curve.lock or (curve.group is not None and curve.group.lock))

    def require_writable(self, channel: Channel) -> None:
        if channel in self.curves and self._is_muted(self.curves[channel]):
            raise UnsupportedAnimation(f"{self.describe(channel)} is muted", "unmute it and try again")
        if self.is_locked(channel):
            raise UnsupportedAnimation(f"{self.describe(channel)} is locked", "unlock it and try again")

    def describe(self, channel: Channel) -> str:
        return f"its {describe(channel)} F-Curve in '{self.action.name}'"

    def modifier_error(self, channel: Channel, keys: Keys) -> UnsupportedAnimation:
        """The refusal of a curve whose first modifier is in the way."""
        name = cast(EnumProperty, FModifier.bl_rna.properties["type"]).enum_items[keys.modifiers[0]].name
        return UnsupportedAnimation(
            f"{self.describe(channel)} has a modifier, {name}", f"remove that, or {BAKE_CURVE}"
        )

    def read(self, channel: Channel) -> Keys | None:
        curve = self.playing(channel)
        if curve is None:
            return None
        if not curve.keyframe_points:
            raise UnsupportedAnimation(
                f"{self.describe(channel)} holds samples", "convert them with Channel > Samples to Keys"
            )
        return Keys.read(curve)

    def remember(self, channel: Channel, rollback: Rollback, known: Keys | None = None) -> None:
        """Have the rollback put a curve back as it is. `known` spares reading it again."""
        keys = (known or Keys.read(self.curves[channel])) if channel in self.curves else None

        def restore() -> None:
            fcurves = slots.fcurves_of(self.action, self.identifier)
            curve = fcurves.find(channel[0], index=channel[1]) if fcurves else None
            if curve and keys:
                keys.write(curve)
                # Blender has recalculated the automatic handles, which an older version stored elsewhere.
                for name in ("handle_left", "handle_right"):
                    curve.keyframe_points.foreach_set(name, keys.table[name].flatten())
            elif curve:
                present(fcurves).remove(curve)
            self.action.update_tag()
            self.__dict__.pop("curves", None)

        rollback.on_undo(restore)

    def write(
        self,
        channel: Channel,
        old: Keys | None,
        new: Keys,
        group: str,
        rollback: Rollback,
        keep_shape: bool = True,
    ) -> None:
        """`old` is what `read` gave. With `keep_shape`, Blender may not move the handles."""
        self.remember(channel, rollback, old)
        if channel not in self.curves:
            self.curves[channel] = slots.new_fcurve(self.action, self.identifier, *channel, group)
        new.write(self.curves[channel])
        if keep_shape:
            new.pin_handles(self.curves[channel])
        self.action.update_tag()

    def remove(self, channel: Channel, rollback: Rollback) -> None:
        """Until the commit the curve is only muted and renamed, so that an undo keeps all its settings."""
        curve = self.curves.pop(channel)
        rollback.set(curve, "mute", True)
        rollback.set(curve, "data_path", f"replaced.{curve.data_path}")
        rollback.on_commit(partial(present(slots.fcurves_of(self.action, self.identifier)).remove, curve))

    def assign(self, action: Action, identifier: str | None) -> None:
        if not self.users:
            self._source = SlotReference(action, identifier)
        for user in self.users:
            slots.assign(user, action, identifier)
        self.__dict__.pop("curves", None)


def channels_of(item: Item, *names: str) -> list[Channel]:
    """All channels of some array properties."""
    channels: list[Channel] = []
    for name in names:
        path = item.path_from_id(name)
        channels += [(path, index) for index in range(len(getattr(item, name)))]
    return channels


def bones_in(paths: Iterable[str]) -> frozenset[str]:
    """The names of the pose bones that some data paths belong to."""
    return frozenset(bpy.utils.unescape_identifier(it[1]) for it in map(_BONE.match, paths) if it)


def property_name(channel: Channel) -> str:
    return channel[0].rpartition(".")[2]


def in_words(name: str) -> str:
    """A property as a message names it, such as "delta Euler rotation"."""
    own = name.removeprefix("delta_")
    return ("delta " if own != name else "") + _ROTATION_WORDS.get(own, own.replace("_", " "))


def describe_property(channel: Channel) -> str:
    """Whatever the rotation mode, such as "rotation" or "delta location"."""
    return re.sub("_(euler|quaternion|axis_angle)$", "", property_name(channel)).replace("_", " ")


def describe(channel: Channel) -> str:
    name = property_name(channel)
    if not name.endswith(("location", "scale", "euler", "quaternion", "axis_angle")):
        return in_words(name)
    letters = "WXYZ" if name.endswith(("quaternion", "axis_angle")) else "XYZ"
    return f"{letters[channel[1]]} {in_words(name)}"


def group_of(item: Item) -> str:
    """The channel group that Blender would put an object's or a bone's curves in."""
    return "Object Transforms" if isinstance(item, Object) else item.name


def all_strips(strips: Iterable[NlaStrip]) -> Iterator[NlaStrip]:
    for strip in strips:
        yield strip
        yield from all_strips(strip.strips)


def has_solo(data: AnimData) -> bool:
    """A solo track silences all else, even if it is empty."""
    return data.use_nla and any(track.is_solo for track in data.nla_tracks)


def playing_tracks(data: AnimData) -> list[NlaTrack]:
    tracks = [track for track in data.nla_tracks if track.strips] if data.use_nla else []
    solo = has_solo(data)
    return [track for track in tracks if (track.is_solo if solo else not track.mute)]


def action_users(data: AnimData | None) -> list[ActionUser]:
    """The animation data itself and its NLA strips, as far as they have an action."""
    if data is None:
        return []
    users: list[ActionUser] = [
        data,
        *(strip for track in data.nla_tracks for strip in all_strips(track.strips)),
    ]
    return [user for user in users if user.action]


class _Misassigned(NamedTuple):
    bones: frozenset[str]
    animated: set[Object]  # the objects that it is assigned to, if it has curves for them too


class UnassignedClips:
    """The clips that nothing uses, and the objects that they fit.

    A clip fits the object that its slot is named for, and each armature that has all its bones.
    `with_misassigned` adds the clips of bones that are assigned only to objects with no bones, such as skins.
    """

    def __init__(self, with_misassigned: bool = False) -> None:
        self._with_misassigned = with_misassigned
        self._by_name: dict[str, list[SlotReference]] = defaultdict(list)
        self._by_bones: dict[frozenset[str], list[SlotReference]] = defaultdict(list)
        self._replaced = set(marked_copies())
        for action in bpy.data.actions:
            for identifier in slots.unused_slots(action):
                self._add(SlotReference(action, identifier))

    def _add(self, clip: SlotReference) -> None:
        name, only_for = _object_name(clip), _read_mark(clip.action, _COPY_FOR)
        paths = _paths_of(clip)
        bones = bones_in(paths)
        if only_for and only_for in bpy.data.objects:
            if bones or name == only_for or slots.is_legacy(clip.identifier):
                self._by_name[only_for].append(clip)
            return
        if name and paths:
            self._by_name[name].append(clip)
        if bones:
            self._by_bones[bones].append(clip)

    def __bool__(self) -> bool:
        return bool(self._by_name or self._by_bones)

    def fitting(self, owner: Object) -> list[SlotReference]:
        found = list(self._by_name.get(owner.name, ()))
        if owner.pose is not None:
            bones = set(owner.pose.bones.keys())
            found += (clip for keyed, clips in self._by_bones.items() if keyed <= bones for clip in clips)
            found += (clip for clip, it in self._misassigned.items() if it.bones <= bones)
        return [it for it in dict.fromkeys(found) if (owner.name, it.action.name_full) not in self._replaced]

    @cached_property
    def _misassigned(self) -> dict[SlotReference, _Misassigned]:
        objects = (obj for obj in bpy.data.objects if self._with_misassigned and obj.pose is None)
        actions = {present(user.action): None for obj in objects for user in action_users(obj.animation_data)}
        found = {}
        for action in actions:
            for identifier in slots.identifiers(action) if slots.HAS_SLOTS else [None]:
                clip = SlotReference(action, identifier)
                paths = _paths_of(clip)
                if not (bones := bones_in(paths)):
                    continue
                users = slots.slot_users(action, identifier) if identifier else users_of([action])[action]
                objects_using = {user for user in users if isinstance(user, Object)}
                if not any(user.pose for user in objects_using):
                    keys_only_bones = all(map(_BONE.match, paths))
                    found[clip] = _Misassigned(bones, set() if keys_only_bones else objects_using)
        return found

    @cached_property
    def owners(self) -> dict[SlotReference, set[Object]]:
        """The objects that each clip fits."""
        owners: dict[SlotReference, set[Object]] = defaultdict(set)
        for obj in bpy.data.objects:
            for clip in self.fitting(obj) if obj.users else ():
                owners[clip].add(obj)
        for clip, misassigned in self._misassigned.items():
            owners[clip] |= misassigned.animated
        return owners


def _paths_of(clip: SlotReference) -> set[str]:
    return {curve.data_path for curve in slots.fcurves_of(*clip) or ()}


def _object_name(clip: SlotReference) -> str | None:
    if not slots.is_legacy(clip.identifier):
        return clip.identifier[2:] if clip.identifier and clip.identifier.startswith("OB") else None
    named = _DEFAULT_NAME.fullmatch(clip.action.name)
    return named[1] if named and slots.is_for_objects(*clip) else None


class Actions:
    """The action slots of each object, found once for an attempt at an operation."""

    def __init__(self, choice: ActionChoice = "USED") -> None:
        self.choice = choice
        self._slots: dict[Object, list[ActionSlot]] = {}
        self._unassigned: dict[Object, list[ActionSlot]] = {}
        self._single_user: set[ActionSlot] = set()

    def slots_of(self, owner: Object) -> list[ActionSlot]:
        """The owner's chosen slots: the ones in use, the active one alone, or all that fit."""
        used = self.in_use(owner)
        if self.choice == "ACTIVE":
            return [slot for slot in used if owner.animation_data in slot.users]
        return [*used, *self.unassigned(owner)] if self.choice == "ALL" else used

    def unassigned(self, owner: Object) -> list[ActionSlot]:
        """The slots that fit the object, but that nothing uses."""
        if owner not in self._unassigned:
            self._unassigned[owner] = [ActionSlot(owner, clip) for clip in self._clips.fitting(owner)]
        return self._unassigned[owner]

    @cached_property
    def _clips(self) -> UnassignedClips:
        return UnassignedClips(with_misassigned=True)

    def in_use(self, owner: Object) -> list[ActionSlot]:
        """The slots of the active action and all strips. Muted and stashed ones count, as its other clips."""
        if owner not in self._slots:
            found: dict[tuple[Action | None, str | None], ActionSlot] = {}
            for user in action_users(owner.animation_data):
                key = user.action, slots.slot_of(user)
                if key in found:
                    found[key].users.append(user)
                else:
                    found[key] = ActionSlot(owner, user)
            self._slots[owner] = list(found.values())
        return self._slots[owner]

    def slot_of(self, owner: Object, user: ActionUser | None) -> ActionSlot | None:
        return next((slot for slot in self.in_use(owner) if user in slot.users), None)

    def ensure_active(self, owner: Object, rollback: Rollback) -> ActionSlot:
        """The slot that new keys go into, made if there is none."""
        if owner.animation_data is None:
            owner.animation_data_create()
            rollback.on_undo(owner.animation_data_clear)
        data = present(owner.animation_data)
        if data.action is None:
            action = bpy.data.actions.new(f"{owner.name}Action")
            rollback.on_undo(lambda: bpy.data.actions.remove(action))
            data.action = action
        slots.ensure_slot(data, owner.name, rollback)
        slot = self.slot_of(owner, data)
        if slot is None:
            slot = ActionSlot(owner, data)
            self.in_use(owner).append(slot)
        return slot

    @cached_property
    def _legacy_users(self) -> dict[ID, set[ID]]:
        return users_of(list(bpy.data.actions))

    def make_single_user(
        self, slot: ActionSlot, rollback: Rollback, may_share: Iterable[Item] = ()
    ) -> list[Cause]:
        """Give the owner a copy if a change would reach anything else. Returns what to report."""
        if slot in self._single_user:
            return []
        self._single_user.add(slot)
        old, identifier = slot.action, slot.identifier
        is_linked = bool(old.library or old.override_library)
        if not (is_linked or self._other_users(slot) - set(may_share) or _is_in_constraint(slot)):
            return []
        copy = old.copy()
        if is_linked or not slot.users:
            _mark_copy(copy, old, slot.owner)
        if not slot.users:
            copy.use_fake_user = True  # Blender would not save it otherwise.
            self._clips.owners[SlotReference(old, identifier)].discard(slot.owner)
        rollback.on_undo(lambda: bpy.data.actions.remove(copy))
        rollback.on_undo(lambda: slot.assign(old, identifier))
        slot.assign(copy, identifier)
        if identifier is None:
            self._legacy_users.get(old, set()).discard(slot.owner)
        shared = "has other users" if slot.users else "also fits another object"
        cause = "comes from a library" if is_linked else shared
        return [
            Cause("action-copied", f"its action '{old.name}' {cause}, so it now has the copy '{copy.name}'")
        ]

    def _other_users(self, slot: ActionSlot) -> set[ID]:
        action, identifier = slot.action, slot.identifier
        if not slot.users:
            return {obj for obj in self._clips.owners[SlotReference(action, identifier)] if obj != slot.owner}
        if action.users - action.use_fake_user <= len(slot.users):
            return set()
        users = slots.slot_users(action, identifier) if identifier else self._legacy_users.get(action, set())
        return users - {slot.owner}


def _is_in_constraint(slot: ActionSlot) -> bool:
    """Whether an Action constraint of the owner plays the same action."""
    # The owner may be a camera's data, whose lens is keyed the same way. Only objects have constraints.
    items: list[Item] = [slot.owner, *pose_bones_of(slot.owner)] if slot.owner.id_type == "OBJECT" else []
    return any(getattr(it, "action", None) == slot.action for item in items for it in item.constraints)


def marked_copies() -> dict[tuple[str, str], Action]:
    """The marked copies, by the name of the object and the full name of the action that each replaces."""
    marked = (action for action in bpy.data.actions if _read_mark(action, _COPY_FOR))
    return {(_read_mark(action, _COPY_FOR), _read_mark(action, _COPY_OF)): action for action in marked}


def _mark_copy(copy: Action, original: Action, owner: Object) -> None:
    copy[_COPY_FOR], copy[_COPY_OF] = owner.name, original.name_full


def _read_mark(action: Action, name: str) -> str:
    return str(action.get(name, ""))  # type: ignore[func-returns-value]
