"""Letters found in uncut streams, repeated gestures named by their periods, and the effect of flawed templates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.stats import wilcoxon

from recordings import data_folder, print_table
from situa_classifiers import ContinuousGestureClassifier, cut_periods, dtw_distances, split_gestures

G, AXES = 9.80665, ["ax", "ay", "az"]
LETTER_RATE_HZ, TUNED_LETTERS = 102.4, set("ACEGIKMOQSUWY")
# A detection finds a letter if they share this much of their union.
MIN_OVERLAP = 0.5
# The recordings have no times. Most browsers report motion at this rate.
PHONE_RATE_HZ, TUNED_USERS = 60, ["u1", "u2", "u4", "u5", "u7", "u8"]
WINDOW = 4 * PHONE_RATE_HZ
# The thesis's protocol: 400 draws, 30% of templates flawed, 30% tested.
DRAWS, FLAWED_SHARE, TESTED_SHARE = 400, 0.3, 0.3


def splitting_rows() -> Iterator[list[object]]:
    folder = data_folder() / "vwrite-air-letters"
    marks, counts = pd.read_csv(folder / "boundaries.csv"), {}
    for letter, rows in pd.read_csv(folder / "recordings.csv.gz").groupby("recording"):
        starts, stops = np.transpose(split_gestures(rows[AXES] / G, LETTER_RATE_HZ))
        first, last = marks.loc[marks.recording == letter, ["start", "stop"]].to_numpy().T[:, :, None]
        shared = np.minimum(stops, last) - np.maximum(starts, first)
        hits = shared >= MIN_OVERLAP * (np.maximum(stops, last) - np.minimum(starts, first))
        extra, among = ~hits.any(axis=0), (stops > first.min()) & (starts < last.max())
        counts[letter] = np.array([len(first), hits.any(axis=1).sum(), extra.sum(), (extra & among).sum()])
    for name, letters in (("All", set(counts)), ("Not tuned on", set(counts) - TUNED_LETTERS)):
        marked, found, *extras = sum(counts[letter] for letter in letters)
        yield [name, marked, f"{found} ({found / marked:.1%})", *extras]


def phone_recordings() -> pd.DataFrame:
    grouped = pd.read_csv(data_folder() / "handwaving-gestures" / "gestures.csv.gz").groupby("instance")
    return grouped[["user", "label"]].first().assign(samples=[rows[AXES].to_numpy() / G for _, rows in grouped])


def naming_rows(recordings: pd.DataFrame) -> Iterator[list[object]]:
    people = [own for _, own in recordings.groupby("user")]
    protocols = {
        "The same user's other recordings": [(own.drop(name), own.loc[[name]]) for own in people for name in own.index],
        "Other users": [(recordings.drop(own.index), own) for own in people],
    }
    for protocol, folds in protocols.items():
        right = []
        for taught, tested in folds:
            model = ContinuousGestureClassifier(PHONE_RATE_HZ).fit(list(taught.samples), list(taught.label))
            middles = [samples[(len(samples) - WINDOW) // 2 :][:WINDOW] for samples in tested.samples]
            whole, middle = model.predict(tested.samples) == tested.label, model.predict(middles) == tested.label
            right.append(tested.assign(whole=whole, middle=middle))
        scored = pd.concat(right)
        fresh = scored[~scored.user.isin(TUNED_USERS)]
        columns = (scored.whole, fresh.whole, scored.middle)
        yield [protocol, *(f"{column.mean():.1%} ({column.sum()} of {len(column)})" for column in columns)]


def flawed_template_scores(recordings: pd.DataFrame) -> np.ndarray:
    """Accuracy by (draw, flawed templates tested, flawed templates taught), with the thesis's own classifier.

    That is 1-NN by per-axis DTW, with one scale for all axes. A recording gives one template, sound or flawed.
    """
    random, templates, kinds = np.random.default_rng(0), [], []
    for owner, samples in enumerate(recordings.samples):
        periods = cut_periods(samples, PHONE_RATE_HZ)
        for flawed in (False, True):
            if own := [period.samples for period in periods if period.flawed == flawed]:
                chosen = own[random.integers(len(own))]
                templates.append(chosen / np.linalg.norm(chosen))
                kinds.append((owner, flawed))
    owners, is_flawed = np.transpose(kinds)
    labels = recordings.label.to_numpy()[owners]
    distances = np.array([dtw_distances(template, templates, per_axis=True) for template in templates])
    scores = np.empty((DRAWS, 2, 2))
    for draw in scores:
        flawed = random.permutation(np.flatnonzero(is_flawed))[: round(FLAWED_SHARE * len(recordings))]
        sound = random.permutation(np.flatnonzero((is_flawed == 0) & ~np.isin(owners, owners[flawed])))
        tests, lessons = zip(
            *(np.split(kind, [round(TESTED_SHARE * len(kind))]) for kind in (sound, flawed)), strict=True
        )
        for flawed_tested, flawed_taught in np.ndindex(2, 2):
            tested, taught = np.concatenate(tests[: 1 + flawed_tested]), np.concatenate(lessons[: 1 + flawed_taught])
            nearest = taught[distances[np.ix_(tested, taught)].argmin(axis=1)]
            draw[flawed_tested, flawed_taught] = np.mean(labels[nearest] == labels[tested])
    return scores


def flawed_rows(recordings: pd.DataFrame) -> Iterator[list[object]]:
    scores = flawed_template_scores(recordings)
    for name, (without, with_flawed) in zip(("Sound", "Sound and flawed"), scores.transpose(1, 2, 0), strict=True):
        yield [name, without.mean(), with_flawed.mean(), f"{wilcoxon(without, with_flawed).pvalue:.2g}"]


if __name__ == "__main__":
    print_table(["Letters", "Marked", "Found", "Extra", "Extra among the marked"], splitting_rows())
    phones = phone_recordings()
    print_table(["Periods tested", "Sound templates", "With flawed templates", "Wilcoxon p"], flawed_rows(phones))
    print_table(["Templates", "Whole recording", "Users not tuned on", "Middle 4 s"], naming_rows(phones))
