"""A job on a whole file, which an editor does on the file itself. It must never import Blender."""

from argparse import Namespace

from ...core.errors import ExactRotateError
from ...files import paths
from ...files.editing import Edit, Editor, editor_for
from .. import signals, terminal
from ..finish import drafts_of, publish
from ..job import Job
from .options import pivot_of


def editor_of(job: Job) -> Editor | None:
    """None unless the job rotates or bakes a whole file as one rigid body, into its own format."""
    options = job.options
    if job.source is None or options.command not in ("apply", "bake-transform"):
        return None
    if options.select or options.exclude or options.bone:
        return None
    if options.command == "apply" and not _is_rigid(options):
        return None
    return editor_for(job.source, job.output)


def _is_rigid(options: Namespace) -> bool:
    if options.set or options.actions == "active":
        return False
    if (options.affect, options.scope) != ("object", "animation"):
        return False
    pivot, _ = pivot_of(options)
    moves_only = not options.rotate
    return moves_only or (options.space == "world" and pivot in ("MEDIAN_POINT", "WORLD", "POINT"))


def run(job: Job, editor: Editor) -> None:
    source = job.source
    assert source is not None
    if not source.is_dir():
        job.check_output()
        with paths.explained(f"cannot open {source}"):
            paths.check_input(source)
    only_bakes = job.options.command == "bake-transform"
    with drafts_of(job) as drafts:
        try:
            with terminal.activity("Baking" if only_bakes else "Rotating"), signals.at_once():
                report = editor(source, _edit_of(job), drafts)
        except OSError as error:
            raise ExactRotateError(f"cannot write {job.output}: {error.strerror or error}") from None
        except ExactRotateError:
            with paths.explained(f"cannot {'bake' if only_bakes else 'rotate'} {source}"):
                raise
        if not only_bakes:
            job.result.add_rotation(job.rotation.quaternion())
        publish(job, report, "baked" if only_bakes else "turned", drafts)


def _edit_of(job: Job) -> Edit:
    options = job.options
    if options.command == "bake-transform":
        return Edit(bake=True, bake_scale=options.scale)
    pivot, point = pivot_of(options)
    x, y, z = options.move or (0.0, 0.0, 0.0)
    return Edit(
        job.rotation.quaternion(),
        pivot=None if pivot == "MEDIAN_POINT" else point,
        # The rotation was inverted as it was read, and the move is undone before it.
        move=(-x, -y, -z) if options.invert else (x, y, z),
        move_first=options.invert,
        bake=options.bake,
    )
