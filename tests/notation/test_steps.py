"""The step language, as people type it."""

import math
import pickle
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from exact_rotate import ExactRotateError, compose
from exact_rotate.core.steps import Step, Steps
from exact_rotate.notation import steps as language
from exact_rotate.notation.steps import StepError, format_steps, parse_steps

# The clean text, and other ways to write it.
SPELLINGS = {
    "x 45": ["X 45", "x45", "x=45", "x = 45", "x: 45", "+x 45", "x\t45", "x(45)", "  x   45 ", "ｘ　４５"],
    "-z 90": ["-Z90", "−z 90", "- z 90", "–z 90", "(0, 0, -1) 90", "[0 0 -1] 90", "-[0,0,1]90"],
    "(1, 1, 1) 120": ["(1,1,1)120", "[1 1 1] 120", "( 1 , 1 , 1 ) = 120", "(1;1;1): 120", "[1. 1. 1.] 120"],
    "(1, -1, 0) 9": [
        "[1 -1 0] 9",
        "(1,-1,0) 9",
        "-(-1 1 0) 9",
        "(2 - 1, 1-2, 0,) 9",
        "[ 1.e+00 -1.e+00  0.] 9",
    ],
    "(0.5, 1, 0) 9": ["(1/2, 1, 0) 9", "(0,5; 1; 0) 9", "(.5 1 0) 9", "((1 + 1)/4, 1, 0) 9"],
    "(22, 5, 1) 9": ["(22,5,1) 9"],
    "x 90": [
        *("x +90", "x 9e1", "x 9E+1", "x 90.", "x 090", "x 0.1*900", "x 45+45", "x 100 - 10", "x 100 -10"),
        *("x 90°", "x 90 °", "x 90º", "x 90deg", "x 90 Degrees", "x 0.25turn", "x 1/4 turn", "x 0,25 turns"),
        *("x pi/2", "x π/2", "x PI / 2", "x 0.5pi", "x 0.5 π", "x 90*pi/180", "xpi/2", "x pi/2 rad", "x 𝜋∕2"),
        *("x 1.5707963267948966 rad", "x 2*(40+5)", "x 2×45", "x 180÷2", "x 10+20*4", "x 360/2/2", "x --90"),
    ],
    "x -30": ["x-30", "x −30", "x -pi/6", "x -(10+20)", "x=-30", "x \u200e-30"],
    "x 22.5": ["x 22,5", "x 22,5°", "x 45/2", "x 2,25e1", "x 22,50"],
    "x 0.125": ["x 0,125", "x .125"],
    "x 0": ["x -0", "x 0e999999999"],
    f"x {360 / 7}": ["x 360/7", "x 1/7 turn", "x 2pi/7"],
    f"x {math.pi}": ["x pi deg", "x π°"],
    "x 45, y 30": [
        *(
            "x 45,y 30",
            "x 45; y 30",
            "x 45\ny 30",
            "x 45 y 30",
            "x45y30",
            "x 45 then y 30",
            "x 45, Then y 30",
        ),
        *("\n\nx 45\n\n\ny 30\n", "x 45, y 30,", "x 45;\ny 30;", "\ufeffx 45\r\ny 30\r\n", "x 45\ry 30"),
        *("x\u00a045,\u00a0y\u202f30", "X: 45°, Y: 30°", "x(45) y(30)", "x 45 + y 30", "x 45，y 30"),
    ],
    "x 22.5, y 7.5": ["x 22,5, y 7,5", "x 22,5; y 7,5", "x 22,5,y 7,5", "x 22,5 y 7,5"],
    "x 45, -z 90": [
        "x 45 -z 90",
        "x45-z90",
        "x 45° -z 90",
        "x 45 - z 90",
        "x 45\n-z 90",
        "x pi/4 -[0 0 1] 90",
    ],
    "x 45, (-1, -1, -1) 9": ["x 45 -(1,1,1) 9", "x 45 -(1 1 1) 9", "x 45 -(1;1;1) 9", "x 45 -(1 2*.5 1) 9"],
    "x 45, (1, 1, 1) 9": ["x 45 (1,1,1) 9", "x 45,(1 1 1) 9"],
    "x 43.5": ["x 45 -(1,5)", "x 45 - (2 - 0.5)"],
    "z 90, x 45": ["z90x45", "z 90 x45", "z 90°x45"],
}


@pytest.mark.parametrize(("clean", "typed"), [(key, text) for key in SPELLINGS for text in SPELLINGS[key]])
def test_spellings(clean, typed):
    assert format_steps(parse_steps(typed)) == clean


def test_the_numbers_of_each_step():
    expected = Step((1, 0, 0), 45), Step((0, -1, 0), -30), Step((1, 2, 3), 720)
    assert parse_steps("x 45, -y -30, (1,2,3) 2 turns", "MOVING") == Steps(expected, moving=True)


def test_fixed_and_moving_axes():
    assert_array_equal(compose("x 90, z 90").rotate([1, 0, 0]), [0, 1, 0])
    assert_array_equal(compose("x 90, z 90", axes="moving").rotate([1, 0, 0]), [0, 0, 1])


@pytest.mark.parametrize(
    ("text", "problem", "column"),
    [
        ("", "expected an axis.*found nothing", 1),
        (" , ", "expected an axis", 4),
        ("x", "expected an angle, but found nothing", 2),
        ("x, 45", "expected an angle, but found ','", 2),
        ("x 45, w 30", "expected an axis.*found 'w'", 7),
        ("45 x", "expected an axis.*found '45'", 1),
        ("xy 45", "expected an axis.*found 'xy'", 1),
        ("х 45", "cyrillic small letter ha", 1),
        ("x — 45", "em dash", 3),
        ("x 45 30", "expected an axis.*found '30'", 6),
        ("x 1 000", "expected an axis", 5),
        ("x 45 grad", "found 'grad'", 6),
        ("x 45°30'", "found '30'", 6),
        ("x 1.2.3", "found '.'", 6),
        ("x 2(45)", r"an operator.*found '\('", 4),
        ("x 2**3", "expected a number", 5),
        ("x (45", r"expected '\)'", 6),
        ("x nan", "expected an angle, but found 'nan'", 3),
        ("x inf", "expected an angle", 3),
        ("x __import__('os')", "expected an angle", 3),
        ("x 1/0", "division by zero", 5),
        ("x 1e999", "too large", 3),
        ("x 1e300*1e300", "too large", 3),
        ("x 1e-400*1e300*1e102", "too small", 3),
        ("x 1,080", "ambiguous: write 1080 or 1.080", 3),
        ("x 1/2pi", "ambiguous", 8),
        ("x 1/-2e0pi", "ambiguous", 11),
        ("z 3x30", r"ambiguous: write \* to multiply", 4),
        ("x 360°/7", "a unit ends the angle", 7),
        ("x 1 turn - 5", "a unit ends the angle", 10),
        ("x 9, (0,0,0) 45", "the axis is zero", 6),
        ("(1,1) 45", "three numbers", 5),
        ("(1,1,1,1) 45", r"expected '\)' after the three numbers", 8),
        ("(0,5 1 0) 45", r"expected '\)' after the three numbers", 8),
        ("[1,1,1) 45", "expected ']'", 7),
        ("(1.2.3 0) 45", "a comma or a space", 5),
        ("(2(3) 1) 45", "a comma or a space", 3),
        ("(2pi 1) 45", "a comma or a space", 3),
    ],
)
def test_an_error_names_the_cause_and_the_place(text, problem, column):
    with pytest.raises(StepError, match=problem) as error:
        parse_steps(text)
    assert error.value.summary.endswith(f"(column {column})")


def test_a_bulleted_list_is_not_read_as_negative_axes():
    with pytest.raises(StepError, match=r"bullet.*line 1, column 1"):
        parse_steps("- x 45\n- y 30")
    with pytest.raises(StepError, match=r"bullet.*line 2, column 3"):
        parse_steps("x 45\n  – y 30")


def test_an_error_points_into_its_line_and_survives_pickling():
    with pytest.raises(StepError) as error:
        parse_steps("x 45\r\ny 30, z ?\r\nx 1")
    expected = "expected an angle, but found '?' (line 2, column 9)\n  y 30, z ?\n          ^"
    assert str(error.value) == str(pickle.loads(pickle.dumps(error.value))) == expected


def test_an_error_in_a_long_line_shows_only_its_surroundings():
    with pytest.raises(StepError) as error:
        parse_steps("x 1, " * 1000 + "?" + ", y 2" * 1000)
    _, line, caret = str(error.value).splitlines()
    assert len(line) < 80
    assert line[caret.index("^")] == "?"


@pytest.mark.parametrize(
    ("text", "limit", "problem"),
    [
        (lambda n: "x 1".ljust(n), language.MAX_LENGTH, "the limit is 200,000"),
        (lambda n: "x " + "(" * n + "1" + ")" * n, language.MAX_NESTING, "nested more than 32 deep"),
        (lambda n: "x 1" + "*1" * (n - 1), language.MAX_TERMS, "more than 100 terms"),
        (lambda n: "x " + "1".zfill(n), language.MAX_DIGITS, "more than 100 digits"),
    ],
)
def test_limits(text, limit, problem):
    assert format_steps(parse_steps(text(limit))) == "x 1"
    with pytest.raises(ExactRotateError, match=problem):
        parse_steps(text(limit + 1))


@pytest.mark.parametrize("filler", ["(", "-", "9", "1+", "-(", "1e", "1,", "["])
def test_a_flood_is_refused_before_python_runs_out_of_stack(filler):
    with pytest.raises(StepError):
        parse_steps("x " + filler * 90_000)


def test_wrong_arguments():
    with pytest.raises(ExactRotateError, match="steps must be text"):
        compose(["x", 45])
    with pytest.raises(ExactRotateError, match="axes must be 'fixed' or 'moving', not 'local'"):
        compose("x 45", axes="local")


finite = st.floats(allow_nan=False, allow_infinity=False)
components = finite | st.sampled_from([0.0, 1.0, -1.0])


@given(st.lists(st.builds(Step, st.tuples(*[components] * 3).filter(any), finite), min_size=1, max_size=5))
def test_written_steps_read_back_the_same(items):
    assert parse_steps(format_steps(Steps(tuple(items)))).items == tuple(items)


@given(st.lists(st.integers(1, 999), min_size=5, max_size=5))
def test_arithmetic_is_rounded_once(numbers):
    a, b, c, d, e = numbers
    (step,) = parse_steps(f"x {a}/10 - {b}/{c}*({d} - 0.{e:03})").items
    assert step.degrees == float(Fraction(a, 10) - Fraction(b, c) * (d - Fraction(e, 1000)))


@given(st.text() | st.lists(st.sampled_from([*"xyz()[]+-*/,;:=.e019°π \n", "then", "rad"])).map("".join))
def test_any_text_gives_a_rotation_or_a_step_error(tail):
    try:
        outcome = compose("x 1" + tail).norm() == pytest.approx(1)
    except StepError as error:
        outcome = "column" in error.summary
    assert outcome
