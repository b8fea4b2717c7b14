import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from situa_classifiers import count_repetitions, find_repetitions
from situa_sensors import InputError

UP = np.array([0.0, 0.0, 1.0])


def rest(seconds, rate_hz=25):
    return np.tile(UP, (round(seconds * rate_hz), 1))


def raises(periods_s, rate_hz=25, reach=1.4):
    """An arm raised and lowered once in each period."""
    phases = np.concatenate([np.linspace(0, np.pi, round(s * rate_hz), endpoint=False) for s in periods_s])
    angle = reach * np.sin(phases) ** 2
    return np.column_stack([np.sin(angle), 0 * angle, np.cos(angle)])


def swings(hz, seconds, rate_hz=25):
    return UP + np.outer(0.3 * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz), [0, 1, 0])


def worn(*parts, seed=0):
    random, samples = np.random.default_rng(seed), np.vstack(parts)
    return Rotation.random(None, random).apply(samples + random.normal(0, 0.015, samples.shape))


@pytest.mark.parametrize("rate_hz", [10, 12.5, 50, 200])
@pytest.mark.parametrize(("period_s", "count"), [(0.8, 20), (2.4, 3), (5.6, 14)])
def test_count_and_tempo_hold_at_any_rate_and_orientation(rate_hz, period_s, count):
    found = find_repetitions(worn(raises([period_s] * count, rate_hz), seed=int(rate_hz)), rate_hz)
    assert len(found) == count
    assert found.tempo_per_min == pytest.approx(60 / period_s, rel=0.05)


@pytest.mark.parametrize("one_set", [raises([2] * 8), swings(0.5, 16)], ids=["raises", "swings"])
def test_rests_around_and_between_sets_change_neither_count_nor_tempo(one_set):
    found = find_repetitions(worn(rest(30), one_set, rest(5), one_set, rest(70), one_set, rest(9)), 25)
    assert len(found) == 24
    assert found.tempo_per_min == pytest.approx(30, rel=0.05)
    assert found.repetitions[0].start_s == pytest.approx(30, abs=0.6)


def test_a_tiring_arm_is_counted_to_the_end():
    assert count_repetitions(worn(rest(3), raises(np.linspace(1.6, 3.2, 15)), rest(3)), 25) == 15


def test_uneven_pauses_between_repetitions_lose_none():
    parts = [part for pause_s in (0, 3, 1, 5, 0.5, 2, 4, 1) for part in (raises([2]), rest(pause_s))]
    assert count_repetitions(worn(*parts), 25) == 8


def test_two_exercises_add_up():
    assert count_repetitions(worn(raises([3] * 6), rest(10), swings(1, 12), rest(2)), 25) == 18


def test_a_long_set_is_counted_once():
    assert count_repetitions(worn(raises([2] * 200)), 25) == 200


def test_a_shallow_repetition_counts_and_is_the_least_alike():
    found = find_repetitions(worn(raises([2] * 4), raises([2], reach=0.6), raises([2] * 3)), 25)
    likenesses = [one.likeness for one in found.repetitions]
    assert len(likenesses) == 8
    assert likenesses.pop(4) < 0.88 < 0.95 < min(likenesses)


def test_a_given_template_counts_only_its_own_movement_even_once():
    samples = np.vstack([swings(0.5, 12), rest(4), raises([2.4]), rest(4)])
    (only,) = find_repetitions(samples, 25, template=raises([2])).repetitions
    assert (only.start_s, only.end_s) == pytest.approx((16, 18.4), abs=0.2)


def test_missing_and_corrupt_samples_lose_only_their_own_repetitions():
    samples = worn(raises([2] * 12))
    samples[200:300], samples[420] = np.nan, 1e30
    assert count_repetitions(samples, 25) == 10


@pytest.mark.parametrize("seed", range(3))
def test_rest_noise_drift_and_fidgeting_count_nothing(seed):
    noise = np.random.default_rng(seed).normal(size=(1000, 3))
    for movement in (0, 0.3 * noise, 0.01 * noise.cumsum(axis=0), gaussian_filter1d(noise, 6, axis=0)):
        assert count_repetitions(worn(rest(40) + movement), 25) == 0


def test_tremor_and_one_slow_movement_count_nothing():
    assert count_repetitions(worn(swings(5, 20, 50)), 50) == 0
    assert find_repetitions(worn(raises([20], 100)), 100).tempo_per_min is None


@pytest.mark.parametrize("length", [0, 1, 5, 6, 30])
def test_a_few_samples_count_nothing(length):
    assert count_repetitions(swings(1, 2)[:length], 25) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((50, 2)), 25), "one row of x, y and z"),
        ((rest(5), 0), "samples per second"),
        ((9.81 * rest(5), 25), "in g"),
        ((rest(5), 25, rest(2)), "holds no movement"),
        ((rest(5), 25, raises([40])), "lasts 40 s"),
        ((rest(5), 25, [1, 2]), "template has the shape"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        find_repetitions(*arguments)
