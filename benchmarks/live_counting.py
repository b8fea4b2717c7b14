"""Repetitions counted by the monitor, on barbell sets that the model was not trained on."""

import csv
import gzip
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from recordings import data_folder, print_table
from situa_classifiers import Scenario, classify, train
from situa_sensors import Recording, Signal

_FOLDS = 4


class Set(NamedTuple):
    place: int
    person: str
    label: str
    repetitions: int
    recording: Recording


def read_sets() -> list[Set]:
    folder, samples = data_folder() / "barbell-reps", defaultdict(list)
    with gzip.open(folder / "accelerometer.csv.gz", "rt") as lines:
        for row in csv.DictReader(lines):
            samples[row["instance"]].append([float(row[key]) for key in ("t", "ax", "ay", "az")])
    sets = []
    for row in csv.DictReader((folder / "sets.csv").read_text().splitlines()):
        if row["reps"]:  # the two faulty sets have no count
            own = np.array(samples[row["instance"]])
            signal = Signal(own[:, 0], own[:, 1:], np.zeros(len(own), np.int16))
            recording = Recording({"wrist": signal}, (row["label"],), row["instance"])
            sets.append(Set(len(sets), row["user"], row["label"], int(row["reps"]), recording))
    return sets


def counted(sets: list[Set], fold_of: Callable[[Set], object], window_s: float) -> Iterator[tuple[Set, int, int]]:
    """Each set, the repetitions counted in it, and those of them that were given to the right exercise."""
    gym = {"activities": sorted({own.label for own in sets}), "model": "templates"}
    scenario = Scenario.model_validate(
        {"name": "Barbell", "sensors": ["wrist"], "window_s": window_s, "contexts": {"gym": gym}}
    )
    for fold in dict.fromkeys(map(fold_of, sets)):
        model = train([own.recording for own in sets if fold_of(own) != fold], scenario=scenario).model
        for own in sets:
            if fold_of(own) == fold:
                counts = [(result.activity, result.repetitions or 0) for result in classify(model, own.recording)]
                yield own, sum(n for _, n in counts), sum(n for activity, n in counts if activity == own.label)


def row(name: str, sets: list[Set], fold_of: Callable[[Set], object], window_s: float) -> list[object]:
    outcomes = list(counted(sets, fold_of, window_s))
    truths, counts, named = np.array([(own.repetitions, *found) for own, *found in outcomes]).T
    errors = np.abs(counts - truths)[truths > 0]
    within = f"{(errors <= 1).sum()} of {len(errors)}"
    right = f"{named.sum() / counts.sum():.1%}"
    return [
        name,
        f"{window_s:g} s",
        within,
        (errors == 0).sum(),
        f"{errors.mean():.2f}",
        right,
        counts[truths == 0].sum(),
    ]


def main() -> None:
    sets = read_sets()
    print_table(
        ("Trained on", "Window", "Within one", "Exact", "Mean error", "Exercise right", "Counted at rest"),
        [
            *(row("Other sets", sets, lambda own: own.place % _FOLDS, window_s) for window_s in (2, 4)),
            row("Other people", sets, lambda own: own.person, 4),
        ],
    )


if __name__ == "__main__":
    main()
