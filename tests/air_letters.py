"""Real letters written in the air, from the vWrite recordings."""

import csv
import gzip
from collections import defaultdict
from functools import cache

import numpy as np

RATE_HZ = 102.4


@cache
def letters(data):
    """For each letter, its nine instances in g."""
    found = defaultdict(lambda: defaultdict(list))
    with gzip.open(data / "vwrite-air-letters" / "letters.csv.gz", "rt") as file:
        for row in csv.DictReader(file):
            found[row["label"]][row["instance"]].append([float(row[axis]) / 9.80665 for axis in ("ax", "ay", "az")])
    return {label: [np.array(own) for own in instances.values()] for label, instances in found.items()}


def with_rests(gestures, rest_s=1.5):
    """One stream, in which the hand drifts from the end of each gesture to the start of the next."""
    starts, ends = [own[0] for own in gestures], [own[-1] for own in gestures]
    edges = zip([starts[0], *ends], [*starts, ends[-1]], strict=True)
    rests = [np.linspace(*edge, round(rest_s * RATE_HZ)) for edge in edges]
    return np.vstack([rests[0], *(part for pair in zip(gestures, rests[1:], strict=True) for part in pair)])


def motion(samples, **fields):
    """As a library is sent it."""
    return {"acceleration_g": samples.round(4).tolist(), "rate_hz": RATE_HZ, **fields}
