"""Speed on a million rotations, against SciPy, 4x4 matrices and numpy-quaternion."""
# mypy: disable-error-code="import-not-found, import-untyped"

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
import quaternion
from numpy.typing import NDArray
from scipy.spatial.transform import RigidTransform as TheirTransform
from scipy.spatial.transform import Rotation, Slerp

from exact_rotate import Quaternion, RigidTransform

from .report import Race, Table, race_table
from .timing import Timer

COUNT, KEYS = 1_000_000, 1000

Result: TypeAlias = Quaternion | RigidTransform | Rotation | TheirTransform | NDArray[np.float64]


def _numbers(result: Result) -> NDArray[np.float64]:
    """Any library's result as an array, with a rotation as its 3x3 matrix."""
    if isinstance(result, Rotation | TheirTransform):
        numbers = result.as_matrix()
    elif isinstance(result, RigidTransform):
        numbers = result.to_matrix()
    elif isinstance(result, Quaternion):
        numbers = result.to_matrix(3)
    elif result.dtype == quaternion.quaternion:
        numbers = quaternion.as_rotation_matrix(result)
    else:
        numbers = result[:, :3, :3] if result.ndim == 3 else result
    return np.asarray(numbers)


def run(timer: Timer) -> Iterator[Table]:
    def race(
        work: str,
        peer: str,
        ours: Callable[[], Result],
        theirs: Callable[[], Result],
        target: float | None = None,
    ) -> Race:
        np.testing.assert_allclose(_numbers(ours()), _numbers(theirs()), rtol=0, atol=1e-9, err_msg=work)
        our_time, their_time = timer.best(ours, theirs)
        return Race(work, peer, our_time, their_time, target)

    random = np.random.default_rng(0)
    a, b = (Quaternion(random.normal(size=(COUNT, 4))).normalized() for _ in range(2))
    angles, points = random.uniform(-np.pi, np.pi, (COUNT, 3)), random.normal(size=(COUNT, 3))
    r, s = (Rotation.from_quat(np.ascontiguousarray(q.wxyz), scalar_first=True) for q in (a, b))
    matrices, one, their_one = r.as_matrix(), a[0], r[0]
    times, at = np.arange(KEYS), np.linspace(0, KEYS - 1, COUNT)
    slerp = Slerp(times, r[:KEYS])
    c, d = RigidTransform(a, points), RigidTransform(b, angles)
    t, u = TheirTransform.from_components(points, r), TheirTransform.from_components(angles, s)
    yield race_table(
        "A million rotations, against SciPy",
        [
            race("compose", "SciPy", lambda: a @ b, lambda: r * s, 20),
            race(
                "`from_euler`",
                "SciPy",
                lambda: Quaternion.from_euler(angles),
                lambda: Rotation.from_euler("xyz", angles),
                5,
            ),
            race(
                "`from_matrix`",
                "SciPy",
                lambda: Quaternion.from_matrix(matrices),
                lambda: Rotation.from_matrix(matrices),
                3,
            ),
            race(
                "`rotate`, a rotation a point",
                "SciPy",
                lambda: a.rotate(points),
                lambda: r.apply(points),
                0.9,
            ),
            race("`to_matrix(3)`", "SciPy", lambda: a.to_matrix(3), r.as_matrix, 0.25),
            race("`to_euler`", "SciPy", a.to_euler, lambda: r.as_euler("xyz"), 1),
            race(
                "`rotate`, one rotation for all",
                "SciPy",
                lambda: one.rotate(points),
                lambda: their_one.apply(points),
                0.4,
            ),
            race("`mean`", "SciPy", a.mean, r.mean, 1),
            race(
                "`interpolate`, 1,000 keys",
                "SciPy",
                lambda: a[:KEYS].interpolate(times, at),
                lambda: slerp(at),
                1,
            ),
            race("`RigidTransform` product", "SciPy", lambda: c @ d, lambda: t * u, 1),
        ],
        "Each library starts from its own type, or from the same C-ordered array. The results must agree.",
        charted=True,
    )

    m, n = (np.ascontiguousarray(q.to_matrix()) for q in (a, b))
    p, q = (quaternion.as_quat_array(np.ascontiguousarray(each.wxyz)) for each in (a, b))
    yield race_table(
        "A million rotations, against other routes",
        [
            race("compose", "4x4 matrices in NumPy", lambda: a @ b, lambda: m @ n),
            race("compose", "numpy-quaternion", lambda: a @ b, lambda: p * q),
            race(
                "`to_matrix(3)`",
                "numpy-quaternion",
                lambda: a.to_matrix(3),
                lambda: quaternion.as_rotation_matrix(p),
            ),
        ],
        "A quaternion product is 16 multiplications and 12 additions, and a 4x4 product 64 and 48.",
        charted=True,
    )
