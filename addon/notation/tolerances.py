"""How far pasted numbers may be off, and how large they may be."""

import math

# The largest cosine between two axes of a matrix, about 3° off square. Two decimals stay well below it.
MAX_SKEW = 0.05
# A length or a scale that is this close to 1 is float32 noise, and gets no note.
PRINTED_NOISE = 1e-5
# A unit quaternion or axis with two decimals is this close to the length 1.
UNIT_LENGTH_NOISE = 0.01
# The zeros and the one in the last row of a 4x4 matrix, as printed with four decimals.
LAST_ROW_NOISE = 1e-4
# An axis this much shorter than the longest has too few digits left to give a direction.
SINGULAR_RATIO = 1e-12
# In radians. A full turn that was rounded up, as to 6.29, does not suggest a wrong unit.
FULL_TURN = 2 * math.pi + 0.01
# Unreal Engine 3 has 65,536 units to a turn. No whole number of degrees in a pose is this large.
UNREAL_3_ANGLE = 1024

# Two spellings of one pose, each to three decimals, are much closer than this.
SAME_ROTATION = math.radians(0.5)
SAME_PLACE = 0.002

# The product of three numbers below this, as in a determinant, still fits a float64.
MAX_NUMBER = 1e100
# A location below this stays below MAX_NUMBER in any tool's unit, so it can be read back.
MAX_LOCATION = 1e90
# With a unit between these, any location still fits a float64 in metres.
MIN_METRES, MAX_METRES = 1e-30, 1e30
