import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from situa_classifiers import ContinuousGestureClassifier, cut_periods, find_period, split_gestures
from situa_sensors import InputError

RATE_HZ = 50
# Each axis's (harmonic, size in g, phase).
GESTURES = {
    "sideways": [(1, 0.5, 0), (1, 0, 0), (1, 0, 0)],
    "up and down": [(1, 0, 0), (1, 0, 0), (1, 0.5, 0)],
    "clockwise": [(1, 0.4, 0), (1, 0, 0), (1, 0.4, np.pi / 2)],
    "anticlockwise": [(1, 0.4, 0), (1, 0, 0), (1, 0.4, -np.pi / 2)],
    "arc": [(1, 0.3, 0), (1, 0, 0), (2, 0.3, np.pi / 2)],
}


def still(seconds, rate_hz=RATE_HZ, noise_g=0.01):
    return np.random.default_rng(0).normal([0, 0, 1], noise_g, (round(seconds * rate_hz), 3))


def waving(name, period_s=1.0, seconds=6.0, rate_hz=RATE_HZ):
    samples = still(seconds, rate_hz)
    turn = 2 * np.pi * np.arange(len(samples)) / rate_hz / period_s
    return samples + np.column_stack([size * np.sin(n * turn + phase) for n, size, phase in GESTURES[name]])


def taught(*names):
    return ContinuousGestureClassifier(RATE_HZ).fit([waving(name) for name in names], names)


@pytest.mark.parametrize("rate_hz", [10, 50, 200])
@pytest.mark.parametrize("name", ["sideways", "arc"])
def test_the_period_is_that_of_the_whole_shape(name, rate_hz):
    assert find_period(waving(name, 1.27, rate_hz=rate_hz), rate_hz) == pytest.approx(1.27, rel=0.03)


@pytest.mark.parametrize("samples", [still(0), still(0.1), still(5), still(5, noise_g=0.3), np.full((99, 3), np.nan)])
def test_rest_and_noise_have_no_period_and_no_gesture(samples):
    assert find_period(samples, RATE_HZ) is None
    assert cut_periods(samples, RATE_HZ) == []
    assert split_gestures(samples, RATE_HZ) == []


def test_only_the_period_with_a_pause_in_it_is_flawed():
    periods = cut_periods(np.vstack([waving("sideways"), still(1), waving("sideways")]), RATE_HZ)
    (flawed,) = [period for period in periods if period.flawed]
    assert flawed.start < 6.5 * RATE_HZ < flawed.stop
    assert [len(period.samples) for period in periods if not period.flawed] == pytest.approx([RATE_HZ] * 11, abs=3)


def test_gestures_are_named_at_another_tempo_and_start():
    assert list(taught(*GESTURES).predict(waving(name, 0.7, 4)[13:] for name in GESTURES)) == list(GESTURES)


def test_a_tilted_phone_of_the_other_sign_is_understood():
    names, tilt = ["sideways", "up and down", "clockwise", "arc"], Rotation.from_euler("x", 50, degrees=True)
    assert list(taught(*names).predict(-tilt.apply(waving(name)) for name in names)) == names


def test_the_periods_of_a_window_share_its_vote():
    votes = taught("sideways", "clockwise").vote(np.vstack([waving("sideways", seconds=9), waving("clockwise", 1, 3)]))
    assert sum(votes.values()) == pytest.approx(1)
    assert votes["clockwise"] == pytest.approx(0.25, abs=0.1)


def test_rest_and_an_untaught_gesture_are_unknown():
    assert list(taught("sideways").predict([still(4), waving("up and down")])) == ["unknown", "unknown"]


def test_a_label_whose_recordings_repeat_nothing_is_named():
    with pytest.raises(InputError, match=r"Nothing repeats.*nod"):
        ContinuousGestureClassifier(RATE_HZ).fit([waving("arc"), still(5)], ["arc", "nod"])


@pytest.mark.parametrize("rate_hz", [10, 50, 200])
def test_a_stream_splits_at_pauses_but_not_between_strokes(rate_hz):
    stroke, pause = waving("clockwise", 0.5, 1, rate_hz), still(2, rate_hz)
    stream = np.vstack([pause, stroke, pause, stroke, still(0.3, rate_hz), stroke, pause, stroke])
    found = np.array(split_gestures(stream, rate_hz)) / rate_hz
    assert found == pytest.approx(np.array([(2, 3), (5, 7.3), (9.3, 10.3)]), abs=0.4)


def test_a_slow_change_of_posture_is_no_gesture():
    turning = Rotation.from_euler("x", np.linspace(0, 90, 10 * RATE_HZ)[:, None], degrees=True)
    assert split_gestures(turning.apply(still(10)), RATE_HZ) == []
