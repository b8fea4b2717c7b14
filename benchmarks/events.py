"""Falls and steps on the public recordings, through the array functions and through the detector."""

import csv
import json
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import butter, filtfilt, resample_poly

from recordings import data_folder, print_table
from situa_classifiers.events._detector import EventDetector, Events
from situa_classifiers.events._falls import detect_falls
from situa_classifiers.events._steps import count_steps
from situa_sensors import Recording, Signal, cut_windows, read_recording
from situa_sensors._recording import Floats

# Every setting was chosen on these people. The others are held out.
DEVELOPMENT = {
    "sisfall": {"SA01", "SA02", "SA03", "SE01"},
    "steps": {"walker1"},
    "hapt": {f"user0{n}" for n in range(1, 7)},
    "dsads": {"p1", "p2", "p3"},
    "wisdm": {"1600", "1604", "1606"},
}
GROUPS = ("Development", "Held out", "All")
SEATED = ("sitting", "typing", "eating")
ON_FOOT = ("walking", "treadmill_flat", "running", "jogging")
OTHER_WRIST_ACTIVITIES = ("writing", "drinking", "folding_clothes", "brushing_teeth", "dribbling", "clapping")
RATE_HZ = 50  # of sisfall and steps

Change = Callable[[Floats], tuple[Floats, float]]


def resampled(rate_hz: int) -> Change:
    return lambda a: (resample_poly(a, rate_hz, RATE_HZ, padtype="line"), rate_hz)


def slowed(times: float, size: float) -> Change:
    return lambda a: (a.mean(axis=0) + size * (a - a.mean(axis=0)), RATE_HZ / times)


CHANGES: dict[str, Change] = {
    "100 Hz": resampled(100),
    "20 Hz": resampled(20),
    "10 Hz": resampled(10),
    "10 Hz, every fifth sample with no filter": lambda a: (a[::5], 10),
    "Clipped at 2 g": lambda a: (a.clip(-2, 2), RATE_HZ),
    "Gravity removed": lambda a: (a - filtfilt(*butter(2, 0.4, fs=RATE_HZ), a, axis=0), RATE_HZ),
}
SLOW_WALKS = {"1.5 times slower, half the movement": slowed(1.5, 0.5), "Twice as slow, 35% of it": slowed(2, 0.35)}


class Table:
    """Collects values by row and by group of people."""

    def __init__(self) -> None:
        self.cells: dict[str, dict[str, list]] = defaultdict(lambda: defaultdict(list))

    def add(self, row: str, group: str, value: object) -> None:
        self.cells[row][group].append(value)
        self.cells[row]["All"].append(value)

    def show(self, heading: str, summary: Callable[[np.ndarray], str]) -> None:
        rows = (
            [row, *(summary(np.array(own[group])) if own[group] else "" for group in GROUPS)]
            for row, own in self.cells.items()
        )
        print_table([heading, *GROUPS], rows)


def recordings(folder: Path) -> Iterator[tuple[str, str, Recording]]:
    for file in sorted(folder.glob("*.csv.gz")):
        person = file.name.split(".")[0].split("-")[0]
        yield file.name, GROUPS[person not in DEVELOPMENT[folder.name]], read_recording(file)


def listed(file: Path) -> dict[str, dict[str, str]]:
    with file.open() as lines:
        return {row["file"]: row for row in csv.DictReader(lines)}


def followed(recording: Recording) -> list[Events]:
    """One for each window. Falls still awaiting their verdict at the end join the last."""
    detector = EventDetector(list(recording.sensors))
    *events, last = map(detector.step, cut_windows(recording))
    return [*events, replace(last, falls=last.falls + detector.finish())]


def sisfall(data: Path) -> None:
    trials, table, errors_s = listed(data / "sisfall" / "trials.csv"), Table(), []
    for name, group, recording in recordings(data / "sisfall"):
        fell, samples = "-F" in name, recording.sensors["waist"].acceleration_g
        falls = detect_falls(samples, RATE_HZ)
        table.add("`detect_falls`", group, (fell, bool(falls)))
        table.add("Detector", group, (fell, any(events.falls for events in followed(recording))))
        for title, change in CHANGES.items():
            table.add(title, group, (fell, bool(detect_falls(*change(samples)))))
        if fell:
            errors_s += [abs(at - float(trials[name]["impact_t_computed"])) for at in falls]

    def summary(rows: np.ndarray) -> str:
        hits, passes = rows[rows[:, 0], 1], ~rows[~rows[:, 0], 1]
        return "; ".join(f"{right.mean():.1%} ({right.sum()}/{len(right)})" for right in (hits, passes))

    table.show("Sensitivity; specificity", summary)
    print(f"\n{np.sum(np.array(errors_s) <= 0.5)} of {len(errors_s)} reports are within 0.5 s of the trial's peak.")


def walks(data: Path) -> None:
    references, table = listed(data / "steps" / "walks.csv"), Table()
    for name, group, recording in recordings(data / "steps"):
        (signal,) = recording.sensors.values()
        counts = {
            "`count_steps`": count_steps(signal.acceleration_g, RATE_HZ),
            "Detector": sum(events.steps or 0 for events in followed(recording)),
        }
        for title, change in (CHANGES | SLOW_WALKS).items():
            counts[title] = count_steps(*change(signal.acceleration_g))
        for title, count in counts.items():
            table.add(title, group, abs(count / int(references[name]["steps"]) - 1))
    table.show("Error per walk: mean (worst)", lambda errors: f"{errors.mean():.2%} ({errors.max():.1%})")


def daily_life(data: Path) -> None:
    falls, seated, moving = Table(), Table(), Table()
    for folder in ("hapt", "dsads", "wisdm"):
        for _, group, recording in recordings(data / folder):
            events = followed(recording)
            falls.add(f"Detector, {folder}", group, sum(len(own.falls) for own in events))
            for window, own in zip(cut_windows(recording), events, strict=True):
                if (window.label or "").startswith(SEATED):
                    seated.add(f"Detector, {folder}", group, (own.steps or 0, window.end - window.start))
            for sensor, signal in recording.sensors.items():
                place, rate_hz = sensor.split("_")[-1], signal.rate_hz
                falls.add(f"`detect_falls`, {folder} {place}", group, len(detect_falls(signal.acceleration_g, rate_hz)))
                for code, label in enumerate(recording.labels):
                    samples = signal.acceleration_g[signal.label_codes == code]
                    counted = (count_steps(samples, rate_hz), len(samples) / rate_hz)
                    if label.startswith(SEATED):
                        seated.add(f"`count_steps`, {folder} {place}, {label.split('_')[0]}", group, counted)
                    elif label in ON_FOOT or (place == "wrist" and label in OTHER_WRIST_ACTIVITIES):
                        moving.add(f"{folder} {label}, {place}", group, counted)

    def per_minute(rows: np.ndarray) -> float:
        return 60 * rows[:, 0].sum() / rows[:, 1].sum()

    falls.show("False falls", lambda counts: str(counts.sum()))
    seated.show("False steps a minute", lambda rows: f"{per_minute(rows):.2f}")
    moving.cells = dict(sorted(moving.cells.items()))
    moving.show("Steps a minute, with no reference", lambda rows: f"{per_minute(rows):.0f}")


def speed(data: Path) -> None:
    (signal,) = read_recording(data / "steps" / "walker1-hand-1.csv.gz").sensors.values()
    samples, rate_hz = resampled(100)(signal.acceleration_g)
    worn, rows = Signal(np.arange(len(samples)) / rate_hz, samples), []
    for sensors in (["waist"], ["torso", "right_arm", "left_arm", "right_leg", "left_leg"]):
        windows, times_s = list(cut_windows(Recording(dict.fromkeys(sensors, worn)))), []
        for _ in range(200):
            detector, began = EventDetector(sensors), time.perf_counter()
            for window in windows:
                detector.step(window)
            times_s.append((time.perf_counter() - began) / len(windows))
        rows.append([len(sensors), f"{1e6 * np.median(times_s):.0f}", len(json.dumps(detector.state))])
    print_table(["Sensors at 100 Hz", "µs a 4 s window (median)", "State, bytes of JSON"], rows)


if __name__ == "__main__":
    data = data_folder()
    if absent := [name for name in DEVELOPMENT if not (data / name).is_dir()]:
        sys.exit(f"{data} has no {', '.join(absent)}. docs/figures.md says where each is published.")
    for benchmark in (sisfall, walks, daily_life, speed):
        benchmark(data)
