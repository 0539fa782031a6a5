"""Playing the open scene's clips one at a time."""

import bpy

from ....scene.data.items import present
from ....scene.fcurves import slots
from ....scene.fcurves.unkeyed import AnimatedValues
from . import clips, default_pose
from .clips import Clip, animated_owners, animation_of


class Player:
    """It switches off all of the scene's own animation, so it is for a scene that will not be saved."""

    def __init__(self, order: list[str]) -> None:
        """`order` holds the names of the clips, as the file had them."""
        self._view_layer = present(bpy.context.view_layer)
        self._view_layer.update()
        self._playing: Clip | None = None
        found = clips.find(present(bpy.context.scene))
        self.clips = [clip for clip in found if not default_pose.is_it(clip)]
        self.clips.sort(key=lambda clip: order.index(clip.name) if clip.name in order else len(order))
        self._default_values = AnimatedValues()
        for data in map(animation_of, animated_owners()):
            data.use_tweak_mode, data.action = False, None
            for track in data.nla_tracks:
                track.is_solo, track.mute = False, True
        self._default_values.restore(self._view_layer)
        for pose in filter(default_pose.is_it, found):
            self.play(pose)
            self._view_layer.update()
            self._default_values = AnimatedValues()
            self.play(None)

    def play(self, clip: Clip | None) -> None:
        """It shows at the next change of frame. With None, the default pose does."""
        if clip is self._playing:
            return
        if self._playing:
            for part in self._playing.parts:
                animation_of(part.owner).action = None
            for track in self._playing.tracks:
                track.mute = True
            self._default_values.restore(self._view_layer)
        self._playing = clip
        for part in clip.parts if clip else ():
            slots.assign(animation_of(part.owner), part.action, part.slot)
        for track in clip.tracks if clip else ():
            track.mute = False
            data = animation_of(track.id_data)
            data.action = data.action  # Only then does Blender 5 notice that there is something to play.
