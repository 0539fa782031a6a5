"""Broadcasting, and the blocks that big batches are cut into."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from exact_rotate import ExactRotateError, axis_angle_matrix
from exact_rotate import Quaternion as Q
from exact_rotate import RigidTransform as Rigid
from exact_rotate.core import algebra
from exact_rotate.core.arrays import BLOCK

# Each call, and the shape of one item of each of its arguments.
CALLS = {
    "wxyz": (lambda q: Q(q).wxyz, [(4,)]),
    "from_axis_angle": (lambda *given: Q.from_axis_angle(*given).wxyz, [(3,), ()]),
    "from_euler": (lambda angles: Q.from_euler(99 * angles, "YZX", degrees=True).wxyz, [(3,)]),
    "from_matrix": (lambda noise: Q.from_matrix(np.eye(3) + 0.1 * noise).wxyz, [(3, 3)]),
    "between": (lambda a, b: Q.between(a, b).wxyz, [(3,), (3,)]),
    "product": (lambda a, b: (Q(a) @ Q(b)).wxyz, [(4,), (4,)]),
    "conjugate": (lambda q: Q(q).conjugate().wxyz, [(4,)]),
    "inverse": (lambda q: Q(q).inverse().wxyz, [(4,)]),
    "normalized": (lambda q: Q(q).normalized().wxyz, [(4,)]),
    "norm": (lambda q: Q(q).norm(), [(4,)]),
    "rotate": (lambda q, points: Q(q).rotate(points), [(4,), (3,)]),
    "slerp": (lambda a, b, t: Q(a).slerp(Q(b), t).wxyz, [(4,), (4,), ()]),
    "angle_to": (lambda a, b: Q(a).angle_to(Q(b)), [(4,), (4,)]),
    "to_matrix": (lambda q: Q(q).to_matrix(), [(4,)]),
    "axis": (lambda q: Q(q).to_axis_angle()[0], [(4,)]),
    "angle": (lambda q: Q(q).to_axis_angle()[1], [(4,)]),
    "to_euler": (lambda q: Q(q).to_euler(), [(4,)]),
    "to_euler ZXZ": (lambda q: Q(q).to_euler("ZXZ"), [(4,)]),
    "from_xyzw": (lambda q: Q.from_xyzw(q).xyzw, [(4,)]),
    "from_rotvec": (lambda vector: Q.from_rotvec(vector).wxyz, [(3,)]),
    "to_rotvec": (lambda q: Q(q).to_rotvec(), [(4,)]),
    "power": (lambda q, t: (Q(q) ** t).wxyz, [(4,), ()]),
    "look_at": (lambda direction, up: Q.look_at(direction, up).wxyz, [(3,), (3,)]),
    "swing": (lambda q, axis: Q(q).swing_twist(axis)[0].wxyz, [(4,), (3,)]),
    "twist": (lambda q, axis: Q(q).swing_twist(axis)[1].wxyz, [(4,), (3,)]),
    "rigid apply": (lambda q, location, points: Rigid(q, location).apply(points), [(4,), (3,), (3,)]),
    "rigid inverse": (lambda q, location: Rigid(q, location).inverse().to_matrix(), [(4,), (3,)]),
    "axis_angle_matrix": (axis_angle_matrix, [(3,), ()]),
}
# The batch shapes of the first argument and of the others.
BATCHES = [
    *(((size,), (size,)) for size in (0, 1, 3, 4, BLOCK, BLOCK + 1)),
    ((), (4,)),
    ((4,), ()),
    ((), (BLOCK + 1,)),
    ((0,), ()),
    ((), (0, 2)),
    ((0, BLOCK + 1), (1,)),
    ((3, 1), (4,)),
    ((150, 1), (1, 150)),
    ((2, 1, BLOCK + 1), (2, 1)),
]
END_OF_WHOLE_ROWS = (BLOCK // 150 * 150 - 1, BLOCK // 150 * 150)
ROUND = [0.0, -0.0, 0.0, 1.0, -1.0, 0.5, -0.5, 2.0, math.sqrt(0.5), math.pi / 2, -math.pi, 10 / 11]
EXTREME = [*ROUND, 5e-324, -1e-310, 1e-200, -1e-160, 1e-31, 1e31, -1e160, 1e200, 1.7e308, -1.7e308]
WITHOUT_TRIGONOMETRY = {
    *("from_matrix", "between", "product", "conjugate", "inverse", "normalized", "norm", "rotate"),
    *("to_matrix", "axis", "look_at", "swing", "twist", "rigid apply", "rigid inverse"),
}


def shares_libm():
    """On some processors NumPy has a sine and an arctangent of its own, which round differently."""
    x, y = np.random.default_rng(1).normal(size=(2, 5000))
    pairs = ((np.sin, math.sin, [x]), (np.cos, math.cos, [x]), (np.arctan2, math.atan2, [x, y]))
    return all(ours(*given).tolist() == list(map(theirs, *given)) for ours, theirs, given in pairs)


def outcome(call, arguments):
    try:
        return np.ravel(call(*arguments))
    except ExactRotateError as error:
        return str(error)


@pytest.mark.parametrize("name", CALLS)
def test_floats_give_the_bits_and_the_refusals_of_arrays(name):
    (call, items), random = CALLS[name], np.random.default_rng(2)
    bit_for_bit = name in WITHOUT_TRIGONOMETRY or shares_libm()
    for values in (random.normal(size=999), ROUND, EXTREME):
        for _ in range(100):
            arguments = [np.asarray(random.choice(values, size=item)) for item in items]
            with np.errstate(over="ignore" if name == "from_euler" else "warn"):  # It multiplies by 99.
                # A batch of one runs on floats too.
                alone, batch = (
                    outcome(call, arguments),
                    outcome(call, [np.stack([it, it]) for it in arguments]),
                )
            if isinstance(batch, str):
                assert alone == batch
                continue
            batch = batch[: len(alone)]
            assert np.isfinite(alone).all()
            if bit_for_bit:
                assert alone.tobytes() == batch.tobytes(), arguments
            elif values is not EXTREME:  # A huge `t` magnifies the last bit of an angle.
                assert_allclose(alone, batch, rtol=0, atol=4e-15)
            if name not in ("wxyz", "from_xyzw"):
                assert not np.signbit(alone[alone == 0]).any()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_matrix_product_for_many_points_agrees_with_the_formula(dtype):
    points = np.random.default_rng(3).normal(size=(2, BLOCK + 1, 3)).astype(dtype)
    points[0, :3] = [(0, 0, 0), (-0.0, -0.0, -0.0), (-1, -0.0, -2)]
    for q, tolerance in ((Q([1, -2, 3, 4]), 2e-15), (Q([1, 0, -1, 0]), 0), (Q([-1, 1, 1, 1]), 0)):
        for location in ((0, -0.0, 0), (1, 2, -3)):
            moved = Rigid(q, location).apply(points)
            assert_allclose(moved, Rigid(q, [location]).apply(points), rtol=0, atol=tolerance)
            assert not np.signbit(moved[moved == 0]).any()
        assert_allclose(q.rotate(points), Q([q.wxyz]).rotate(points), rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    "values", [np.linspace(-3, 3, 999), ROUND, [0.0, -0.0, 1e40, -3e40], [10, 0.0, 1e-162, -1e-161], EXTREME]
)
def test_the_kernel_for_many_matrices_gives_the_bits_of_the_formula(values):
    wxyz = np.random.default_rng(4).choice(values, size=(2 * BLOCK + 1, 4))
    q = Q(wxyz[wxyz.any(axis=-1)])
    assert q.to_matrix(3).tobytes() == q.to_matrix(4)[:, :3, :3].tobytes()


@pytest.mark.parametrize(("bad", "cause"), [(np.nan, "finite"), (np.inf, "finite"), (1.7e308, "beyond")])
def test_one_bad_point_among_many_is_refused(bad, cause):
    points = np.ones((2 * BLOCK + 1, 3))
    points[-1] = bad
    with pytest.raises(ExactRotateError, match=cause):
        Q([2, 0, 0, 1]).rotate(points)


@pytest.mark.parametrize("name", CALLS)
def test_a_batch_gives_what_its_items_give_alone(name):
    call, items = CALLS[name]
    random = np.random.default_rng(1)
    for first, others in BATCHES:
        batches = [first, *[others] * (len(items) - 1)]
        arguments = [random.normal(size=batch + item) for batch, item in zip(batches, items, strict=True)]
        for argument in arguments:
            argument.flags.writeable = False
        shape, result = np.broadcast_shapes(*batches), call(*arguments)
        single = call(*(random.normal(size=item) for item in items))
        assert result.shape == shape + single.shape
        assert result.dtype == single.dtype == np.float64
        count = int(np.prod(shape))
        for flat in {0, 1, *END_OF_WHOLE_ROWS, BLOCK - 1, BLOCK, BLOCK + 1, count - 1} & set(range(count)):
            index = np.unravel_index(flat, shape)
            alone = [
                np.broadcast_to(argument, shape + item)[index]
                for argument, item in zip(arguments, items, strict=True)
            ]
            assert_allclose(result[index], call(*alone), rtol=0, atol=2e-15)


@pytest.mark.parametrize("name", [name for name, (_, items) in CALLS.items() if len(items) > 1])
def test_batches_that_do_not_fit_are_refused(name):
    call, items = CALLS[name]
    with pytest.raises(ExactRotateError, match=r"shapes \(2,\) and \(3,\).* cannot be broadcast"):
        call(*(np.ones((2 + index, *item)) for index, item in enumerate(items)))


def test_layout_and_type_of_the_input_do_not_matter():
    q = np.random.default_rng(1).integers(-30_000, 30_000, size=(3, BLOCK, 4))
    expected = algebra.multiply(q.astype(np.float64), q.astype(np.float64))
    layouts = np.asfortranarray(q), q[::-1, ::-1].copy()[::-1, ::-1], np.repeat(q, 2, axis=-1)[..., ::2]
    for given in (*layouts, *(q.astype(dtype) for dtype in (np.int16, np.float32, ">f8"))):
        assert_array_equal(algebra.multiply(given, given), expected)
        assert_array_equal(algebra.multiply(given[0, 0], given[0, 0]), expected[0, 0])
        assert_array_equal(Q(given).wxyz, q)


def test_special_items_do_not_disturb_their_neighbours():
    q = np.array([[1, 2, 3, 4], [1e-300, 0, 1e-300, 0], [1e300, 0, 0, 0], [1, 1e-200, 0, 0], [0, 0, 0, -1]])
    for name in ("inverse", "normalized", "norm", "to_matrix", "axis", "angle", "to_euler", "to_euler ZXZ"):
        call, _ = CALLS[name]
        assert_allclose(call(q), [call(item) for item in q], rtol=1e-15)


def test_a_bad_item_in_a_late_block_is_refused():
    q = np.ones((BLOCK + 5, 4))
    q[-1] = 0
    with pytest.raises(ExactRotateError, match="zero quaternion"):
        Q(q).to_matrix()
    with pytest.raises(ExactRotateError, match="zero quaternion"):
        Q(q).to_matrix(3)
