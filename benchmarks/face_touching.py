"""Chen's face-touching protocols, on WISDM's wrist: hand-to-face activities against the rest."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from recordings import data_folder, print_table
from situa_classifiers.warping._instances import cut_instances
from situa_classifiers.warping._protocols import Protocol, Study
from situa_sensors import Recording, read_recording
from situa_sensors._recording import labelled_bouts

HAND_TO_FACE = ("brushing_teeth", "eating_soup", "eating_chips", "eating_pasta", "eating_sandwich", "drinking")
# Chen drops the first 20 s and the last 5 s of each task, and cuts the rest into 12. WISDM's tasks last 176 s.
DROPPED_S, WINDOW_S = (20, 5), 12.5
CASES = (
    (Protocol.LEAVE_ONE_OUT, [None], [None]),
    (Protocol.USER_DEPENDENT, [1, 3, 6, 11], [None]),
    (Protocol.USER_INDEPENDENT, [1, 11], [1, 3, 5]),
)


def trimmed(recording: Recording) -> Recording:
    wrist = recording.sensors["wrist"]
    spans = [(first + DROPPED_S[0], last - DROPPED_S[1]) for _, first, last in labelled_bouts(recording)]
    kept = np.concatenate([np.arange(*np.searchsorted(wrist.t, span)) for span in spans])
    return replace(recording, sensors={"wrist": wrist.take(kept)})


def rows(study: Study) -> Iterator[list[object]]:
    for protocol, templates, people in CASES:
        two, every = (
            study.run(protocol, templates=templates, people=people, positive=own) for own in (HAND_TO_FACE, ())
        )
        for grouped, each in zip(two, every, strict=True):
            scores = [grouped[name] for name in ("accuracy", "precision", "recall", "f1")]
            yield [protocol, each["templates"] or "all", each["people"] or "", *scores, each["accuracy"], each["f1"]]


if __name__ == "__main__":
    files = sorted((data_folder() / "wisdm").glob("*.csv.gz"))
    instances = cut_instances([trimmed(read_recording(own)) for own in files], "wrist", WINDOW_S)
    print(f"{len(instances):,} instances of {len(files)} people")
    headings = ["Protocol", "T", "P", "Accuracy", "Precision", "Recall", "F1", "18 classes: accuracy", "F1"]
    print_table(headings, rows(Study(instances, [own.name for own in files])))
