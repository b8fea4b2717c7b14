"""Counts barbell sets, and everyday movement that should count nothing."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from recordings import data_folder, print_table
from situa_classifiers import count_repetitions

RATE_HZ = 12.5
TUNED_ON = ["A", "B"]
WISDM_PEOPLE, WISDM_RATE_HZ = (1600, 1604, 1606, 1611, 1612, 1615), 20


def evenly(t: np.ndarray, samples: np.ndarray, rate_hz: float) -> np.ndarray:
    grid = np.arange(t[0], t[-1], 1 / rate_hz)
    return np.column_stack([np.interp(grid, t, axis) for axis in samples.T])


def barbell_sets() -> pd.DataFrame:
    """Each set's counts: as recorded, and changed in ways that should not matter."""
    folder, random = data_folder() / "barbell-reps", np.random.default_rng(0)
    sets = pd.read_csv(folder / "sets.csv", index_col="instance").dropna(subset="reps")
    counts = {}
    for name, rows in pd.read_csv(folder / "accelerometer.csv.gz").groupby("instance"):
        t, samples = rows.t.to_numpy(), rows[["ax", "ay", "az"]].to_numpy()
        recorded = evenly(t, samples, RATE_HZ)
        rested = np.pad(recorded, ((250, 250), (0, 0)), mode="edge")
        counts[name] = {
            "As recorded": count_repetitions(recorded, RATE_HZ),
            "At 10 Hz": count_repetitions(evenly(t, samples, 10), 10),
            "At 200 Hz, turned": count_repetitions(Rotation.random(None, random).apply(evenly(t, samples, 200)), 200),
            "With 20 s of rest either side": count_repetitions(rested + random.normal(0, 0.01, rested.shape), RATE_HZ),
        }
    return sets[["user", "reps"]].join(pd.DataFrame(counts).T)


def scores(name: str, sets: pd.DataFrame, counts: pd.Series) -> list[object]:
    errors = (counts - sets.reps).abs()[sets.index[sets.reps > 0]]
    at_rest = ", ".join(map(str, counts[sets.index[sets.reps == 0]]))
    return [name, len(errors), (errors <= 1).sum(), (errors == 0).sum(), f"{errors.mean():.2f}", at_rest]


def everyday_rows() -> Iterator[list[object]]:
    people = [pd.read_csv(data_folder() / "wisdm" / f"{person}.csv.gz") for person in WISDM_PEOPLE]
    for activity in ("sitting", "standing", "typing", "writing", "walking"):
        bouts = [rows.loc[(rows.sensor == "wrist") & (rows.label == activity), ["x", "y", "z"]] for rows in people]
        yield [activity, *(count_repetitions(bout, WISDM_RATE_HZ) for bout in bouts)]


if __name__ == "__main__":
    sets = barbell_sets()
    recorded = sets["As recorded"]
    rows = [scores(case, sets, sets[case]) for case in sets.columns[2:]]
    rows.insert(1, scores("As recorded, people not tuned on", sets[~sets.user.isin(TUNED_ON)], recorded))
    print_table(["Case", "Sets", "Within one", "Exact", "Mean error", "At rest"], rows)
    missed = sets[(recorded - sets.reps).abs() > 1]
    print_table(["Missed", "Prescribed", "Counted"], ([n, int(sets.reps[n]), recorded[n]] for n in missed.index))
    print_table(["Wrist, 176 s", *map(str, WISDM_PEOPLE)], everyday_rows())
