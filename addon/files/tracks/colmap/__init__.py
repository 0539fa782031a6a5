"""COLMAP: a folder with the poses, from the world to the camera, in `images` and the lenses in `cameras`."""

from .reader import is_part, looks_like_images, models_in, read
from .writer import files, folder_for

__all__ = ["files", "folder_for", "is_part", "looks_like_images", "models_in", "read"]
