"""glTF 2.0 documents, edited with no Blender.

`reader` takes a file apart and checks it against `schema`. `editor` rotates the `Document`, or has `baking`
and `scaling` put its transforms into its data, as far as its `extensions` allow. `writer` saves it.
"""

from .document import Document
from .editor import edit
from .reader import read_gltf

__all__ = ["Document", "edit", "read_gltf"]
