"""The options of `import-track` and `export-track`. Each has one input and one output."""

from argparse import ArgumentParser

from ...files.tracks import FORMATS
from .common import add_checks, add_choice

_FORMATS = ", ".join(FORMATS)


def import_track(parser: ArgumentParser) -> None:
    parser.add_argument("track", metavar="TRACK", help="a file of poses, or the folder of a COLMAP model")
    parser.add_argument(
        "--into", dest="inputs", metavar="IN", nargs=1, default=[], help="the scene (default: an empty one)"
    )
    parser.add_argument(
        "--select",
        metavar="NAME",
        help="the object of IN that gets the keys (default: a new camera or empty)",
    )
    parser.add_argument("--output", metavar="OUT", required=True, help="the scene to write; it may be IN")
    parser.add_argument(
        "--format", default="AUTO", help=f"{_FORMATS}, or a variant that an error offers (default: detect it)"
    )
    add_choice(
        parser,
        "--forward",
        ("auto", "object", "camera", "opengl-camera"),
        "whose poses they are; auto goes by --select or the format",
    )
    parser.add_argument(
        "--frame-start", metavar="FRAME", type=int, default=1, help="the frame of the first pose (default: 1)"
    )
    axes = ("file", "x", "y", "z", "-x", "-y", "-z")
    add_choice(
        parser, "--up", axes, "the file's axis that is to point up; file keeps the axes, except for PX4"
    )
    add_checks(parser)
    parser.set_defaults(output_dir=None)


def export_track(parser: ArgumentParser) -> None:
    parser.add_argument("inputs", metavar="IN", nargs=1, help="the scene")
    parser.add_argument(
        "--select", metavar="NAME", help="the object to export (default: the saved selection)"
    )
    parser.add_argument(
        "--format", default="AUTO", help=f"{_FORMATS} (default: by the name of OUT, or else tum)"
    )
    parser.add_argument(
        "--output", metavar="OUT", required=True, help="the file to write, or COLMAP's folder"
    )
    parser.add_argument(
        "--scene-frames",
        action="store_true",
        help="write the scene's frames in Blender's world, even for a track that was imported",
    )
    add_checks(parser)
    parser.set_defaults(output_dir=None)
