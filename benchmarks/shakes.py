"""Aligning loggers by simulated shakes that are added to real recordings, and drawing ten hours of signal.

With --choosing it runs on the people whom the finder's constants were chosen on; else on the others.
"""

import sys
import timeit
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from recordings import data_folder, print_table
from situa_sensors import InputError, Recording, Signal, read_recording
from situa_sensors._recording import labelled_bouts
from situa_sensors.labelling._alignment import Logger, align
from situa_sensors.labelling._labels import SYNC, Label
from situa_sensors.labelling._pyramid import build_pyramid, outline
from situa_sensors.labelling._shakes import find_shakes
from situa_sensors.labelling._simulation import Shaking

# The files of each set, and how many of the first were used to choose.
SETS = {"dsads": ("p*-test.csv.gz", 2), "wisdm": ("*.csv.gz", 2), "hapt": ("user*-run1.csv.gz", 4)}
TRIALS = {"dsads": 20, "wisdm": 20, "hapt": 10}  # for each person
VIGOROUS = ("running", "jumping", "jogging", "basketball", "dribbling", "clapping")
PHONE_S = 1.8e9
AIM_S = 0.1
SEED = 81
COLUMNS = 1200


def files(name: str) -> list[Path]:
    pattern, choosing = SETS[name]
    found = sorted((data_folder() / name).glob(pattern))
    return found[:choosing] if "--choosing" in sys.argv else found[choosing:]


def calm_moments(recording: Recording) -> np.ndarray:
    """Nobody shakes a bundle of sensors while running. Any other activity goes on under the shake."""
    bouts = [own for own in labelled_bouts(recording) if own[0] not in VIGOROUS]
    moments = np.concatenate([np.arange(first + 3, last - 13) for _, first, last in bouts])
    return moments[moments > recording.start_s + 5]


def trial(recording: Recording, moments: np.ndarray, shakes: int, random: np.random.Generator) -> tuple[float, float]:
    """The worst error of any sample against the phone, and between two loggers. Raises InputError."""
    fifths = np.array_split(moments, 5)
    starts = [random.choice(moments)] if shakes == 1 else [random.choice(fifths[0]), random.choice(fifths[-1])]
    hands = [Shaking.at_random(start + random.random(), random) for start in starts]
    loggers, truths = [], []
    for number, sensor in enumerate(random.permutation(list(recording.sensors) * 2)[:2]):
        signal, range_g = recording.sensors[sensor], random.choice([2, 4, 8, 16])
        signal = replace(signal, t=signal.t + random.random() / signal.rate_hz)  # loggers do not sample in step
        for hand in hands:
            signal = hand.added_to(signal, random, range_g)
        drift = random.uniform(-200e-6, 200e-6) if shakes > 1 else 0
        clock = signal.t * (1 + drift) + PHONE_S + random.uniform(-600, 600)
        loggers.append(Logger(Recording({str(number): replace(signal, t=clock)})))
        truths.append(signal.t + PHONE_S)
    markers = [Label(PHONE_S + own.start, PHONE_S + own.start + own.seconds, SYNC, SYNC) for own in hands]
    aligned, _ = align(loggers, markers)
    errors = [signal.t - truth for signal, truth in zip(aligned.sensors.values(), truths, strict=True)]
    return max(np.abs(own).max() for own in errors), abs(np.median(errors[0]) - np.median(errors[1]))


def aligning(name: str, recordings: list[Recording]) -> Iterator[list[object]]:
    random = np.random.default_rng(SEED)
    for shakes in (1, 2):
        errors, total = [], TRIALS[name] * len(recordings)
        for recording in recordings:
            moments = calm_moments(recording)
            for _ in range(TRIALS[name]):
                try:
                    errors.append(trial(recording, moments, shakes, random))
                except InputError:
                    continue
        phone, between = np.array(errors).T
        counts = [int((phone <= AIM_S).sum()), total - len(errors), int((phone > AIM_S).sum())]
        yield [
            name,
            shakes,
            total,
            *counts,
            *(f"{1000 * own:.0f} ms" for own in (np.median(phone), phone.max(), np.median(between))),
        ]


def mistaking(name: str, recordings: list[Recording]) -> list[object]:
    """In the recordings as they are, and in 5 s of each vigorous activity set between two still stretches."""
    hours, found, bursts, taken = 0.0, 0, 0, Counter[str]()
    for recording in recordings:
        for signal in recording.sensors.values():
            hours += len(signal) / signal.rate_hz / 3600
            found += len(find_shakes(signal))
            for label, first, last in labelled_bouts(recording):
                for start in np.arange(first, last - 15, 15) if label in VIGOROUS else ():
                    part = signal.take(slice(*signal.t.searchsorted([start, start + 15])))
                    moving = (np.abs(part.t - start - 7.5) < 2.5)[:, None]
                    burst = Signal(part.t, np.where(moving, part.acceleration_g, part.acceleration_g.mean(axis=0)))
                    bursts += 1
                    taken[label] += len(find_shakes(burst))
    return [name, f"{hours:.1f}", found, bursts, dict(+taken) or 0]


def drawing() -> Iterator[list[object]]:
    """The whole of a simulated 100 Hz signal, against taking each column's least and greatest from the samples."""
    times = {}
    for minutes in (10, 600):
        t = np.arange(minutes * 6000) / 100
        signal = Signal(t, np.random.default_rng(0).normal(size=(len(t), 3)))
        draw = partial(outline, signal, build_pyramid(signal), 0, t[-1], COLUMNS)
        columns = signal.acceleration_g.reshape(COLUMNS, -1, 3)
        times[minutes] = min(timeit.repeat(draw, number=1, repeat=15))
        plain = min(timeit.repeat(lambda own=columns: (own.min(axis=1), own.max(axis=1)), number=1, repeat=3))
        yield [
            minutes,
            f"{1000 * times[minutes]:.1f} ms",
            f"{times[minutes] / times[10]:.2f}",
            f"{times[minutes] / plain:.3f}",
        ]


if __name__ == "__main__":
    people = {name: [read_recording(path) for path in files(name)] for name in SETS}
    print_table(
        ["Set", "Shakes", "Trials", "Within 0.1 s", "Refused", "Further out", "Median", "Worst", "Between loggers"],
        (row for name, own in people.items() for row in aligning(name, own)),
    )
    print_table(
        ["Set", "Sensor-hours", "False shakes", "Vigorous bursts", "Taken for a shake"],
        (mistaking(name, own) for name, own in people.items()),
    )
    print_table(["Minutes of signal", "One view", "Against 10 minutes", "Against a plain scan"], drawing())
