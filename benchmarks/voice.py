"""Spoken labels: how often synthesised speech is recognised, and other sounds are rejected. Needs espeak-ng.

The recogniser's settings were chosen on other voices (en-us, en+f1, en-us+f2, en-us+m2, en-gb+m3, en-gb-x-rp+f4), at
150 words a minute, and on other words than these.
"""

import sys
from collections import Counter
from itertools import cycle
from pathlib import Path

from situa.campaigns._voice import phrases_of, recognise
from situa_classifiers import read_scenario
from situa_classifiers._scenario_file import example_files

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from speech import said, without_speech

# Each with its words a minute.
VOICES = {"en-us+m1": 140, "en-us+f3": 160, "en-gb+m4": 170, "en-gb-x-rp+f5": 130}
OTHER_WORDS = (
    "apple", "doctor", "television", "good night", "where are my keys", "yellow", "bicycle", "tomorrow", "chair",
    "excuse me", "twelve", "newspaper", "swimming", "reading", "dancing", "station", "cat", "never mind", "breakfast",
    "upstairs bathroom",
)  # fmt: skip


def main() -> None:
    scenarios = [phrases_of(read_scenario(path)) for path in example_files()]
    # A label that several scenarios share is said once, among the most rivals that it has.
    labels = {own: phrases for phrases in sorted(scenarios, key=len) for own in phrases}
    counts: Counter[tuple[str, str]] = Counter()
    for number, (voice, pace) in enumerate(VOICES.items()):
        for label, phrases in labels.items():
            heard = recognise(*said(label.say, voice, pace), phrases)
            counts["Labels", "recognised" if heard == label else "taken for another" if heard else "rejected"] += 1
        turns = cycle(scenarios[number:] + scenarios[:number])
        others = [("Other words", said(own, voice, pace)) for own in OTHER_WORDS]
        others += [("Silence and noise", (own, 16_000)) for own in without_speech(number + 1).values()]
        for kind, clip in others:
            counts[kind, "taken for a label" if recognise(*clip, next(turns)) else "rejected"] += 1
    print("| Clips | Outcome | Count | Share |\n|---|---|---|---|")
    for (kind, outcome), count in sorted(counts.items()):
        total = sum(own for (other, _), own in counts.items() if other == kind)
        print(f"| {kind} | {outcome} | {count} of {total} | {count / total:.0%} |")


if __name__ == "__main__":
    main()
