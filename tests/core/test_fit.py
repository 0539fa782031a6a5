"""Fitted keys, played back by SciPy's Bernstein polynomials."""

import numpy as np
from scipy.interpolate import BPoly

from exact_rotate.core.fit import CLOSEST, Signal, fit

TOLERANCE = 1e-3


def fitted(function, corners):
    def error(values, true):
        return np.abs(values - true)[..., 0] / TOLERANCE

    result = fit(
        Signal(lambda times, _: function(times)[:, None], np.copy, error), np.array(corners, dtype=float)
    )
    times = np.linspace(corners[0], corners[-1], 20_001)
    return result, np.abs(BPoly(result.controls[..., 0].T, result.times)(times) - function(times)).max()


def test_a_cubic_needs_no_further_keys():
    result, error = fitted(lambda t: t**3 - 40 * t, [0, 10])
    assert len(result.times) == 2
    assert error < 1e-9


def test_a_wave_is_met_on_whole_frames():
    result, error = fitted(lambda t: np.sin(t / 9), [1, 100])
    assert error < TOLERANCE
    assert not (result.times % 1).any()


def test_what_cannot_be_met_is_owned_up_to():
    result, error = fitted(lambda t: np.tanh((t - 3.3) * 300), [0, 8])
    assert np.diff(result.times).min() == CLOSEST
    assert 0.8 < result.errors.max() * TOLERANCE / error < 1.2


def test_straight_segments_are_added_only_where_the_motion_bends():
    def bend(times):
        return np.maximum(times - 4, 0) ** 2 / 100

    def error(values, true):
        return np.abs(values - true)[..., 0] / TOLERANCE

    signal = Signal(lambda times, _: bend(times)[:, None], np.copy, error)
    result = fit(signal, np.array([0.0, 4, 8]), straight=True)
    times, values = np.linspace(0, 8, 2001), np.append(result.controls[:, 0], result.last)
    assert np.abs(np.interp(times, result.times, values) - bend(times)).max() < TOLERANCE
    assert result.times.tolist() == [0, *np.arange(4, 8.1, 0.5)]
