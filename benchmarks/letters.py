"""`DTWClassifier` on letters written in the air, and with its defaults on whole recordings of repeated movement."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from recordings import data_folder, print_table
from situa_classifiers import DTWClassifier

SHAFIGH = {"k": 1, "normalise": "none", "axes": [1, 2], "per_axis": True}
SETTINGS = {
    "Shafigh's: raw y and z, each warped alone, nearest neighbour": SHAFIGH,
    "His, with a simple vote of five": SHAFIGH | {"k": 5, "vote": "simple"},
    "His, with a distance vote of five": SHAFIGH | {"k": 5},
    "Defaults": {},
    "Defaults, with k=1": {"k": 1},
}


def movements(file: str = "vwrite-air-letters/letters.csv.gz") -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (time, axes) arrays, their labels and their users."""
    groups = pd.read_csv(data_folder() / file).groupby("instance", sort=False)
    X = np.fromiter((np.ascontiguousarray(rows[["ax", "ay", "az"]]) for _, rows in groups), object)
    return X, groups.label.first().to_numpy(str), groups.user.first().to_numpy(str)


def answers(X: np.ndarray, y: np.ndarray, folds: np.ndarray, **settings: object) -> np.ndarray:
    """Each movement's answer from a classifier fitted on the other folds."""
    found = np.empty(len(y), object)
    for fold in np.unique(folds):
        held = folds == fold
        found[held] = DTWClassifier(**settings).fit(X[~held], y[~held]).predict(X[held])
    return found


def counted(hits: np.ndarray) -> str:
    return f"{hits.sum()} of {len(hits)}, {hits.mean():.1%}"


def rejection(X: np.ndarray, y: np.ndarray) -> Iterator[list[str]]:
    turns = pd.Series(y).groupby(y).cumcount().to_numpy()
    yield ["A known letter, in nine folds", counted(answers(X, y, turns, reject=True) == "unknown")]
    yield ["A letter left out of the templates", counted(answers(X, y, y, reject=True) == "unknown")]
    model, random = DTWClassifier(reject=True).fit(X, y), np.random.default_rng(0)
    yield ["A letter's samples, shuffled", counted(model.predict([random.permutation(x) for x in X]) == "unknown")]


def whole_recordings() -> Iterator[list[str]]:
    for file in ("handwaving-gestures/gestures.csv.gz", "barbell-reps/accelerometer.csv.gz"):
        X, y, users = movements(file)
        people = [users == user for user in np.unique(users)]
        same = np.concatenate([answers(X[own], y[own], np.arange(own.sum())) == y[own] for own in people])
        yield [file.split("/")[0], counted(same), counted(answers(X, y, users) == y)]


if __name__ == "__main__":
    X, y, _ = movements()
    each = np.arange(len(y))
    print_table(
        ["Settings", "Right, leaving one out"],
        ([name, counted(answers(X, y, each, **settings) == y)] for name, settings in SETTINGS.items()),
    )
    print_table(["Movement", "Rejected"], rejection(X, y))
    print_table(["Whole recordings", "The user's other recordings", "Other users only"], whole_recordings())
