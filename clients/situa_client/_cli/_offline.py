"""The commands that need no server."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import typer

import situa_classifiers
from situa_classifiers import Monitor, Result, explain, read_model, read_scenario
from situa_classifiers._model import require_activities
from situa_classifiers._monitor import follow
from situa_classifiers._scenario import UNKNOWN
from situa_classifiers._scenario_file import example_files
from situa_client._cli._inputs import (
    DETECT,
    ONE_RECORDING,
    AsJson,
    ModelFile,
    MotionFiles,
    RecordingFiles,
    SurroundingsFile,
    lines_of_windows,
    load_recording,
    load_recordings,
    load_scenario,
    load_surroundings,
    refuse_overwriting,
    with_file_flags,
)
from situa_client._cli._reports import show_inspection, show_training
from situa_client._cli._results import EXPLAINED_HEADER, HEADER, result_line
from situa_client._cli._terminal import progress_bar, show_json, tell, warn
from situa_sensors import InputError, ReadOptions, Recording, Surroundings
from situa_sensors._errors import listing, quote
from situa_sensors._recording import labelled_bouts, place_of, signal_problem

Motion = Annotated[list[Path] | None, typer.Argument(metavar="[MOTION]...", help=ONE_RECORDING, show_default=False)]
Policy = Annotated[bool, typer.Option("--policy", help="Withhold what the sensor policy would have switched off.")]


@with_file_flags
def inspect(motion: RecordingFiles, as_json: AsJson = False, options: ReadOptions = DETECT) -> None:
    """Say what a motion file holds."""
    recording = load_recording(motion, options)
    labels: dict[str, float] = {}
    for label, first, last in labelled_bouts(recording):
        labels[label] = round(labels.get(label, 0.0) + last - first, 3)
    summary = {
        "format": recording.format,
        "sensors": [
            {
                "name": name,
                "samples": len(signal),
                "rate_hz": round(signal.rate_hz, 2),
                "gravity_included": signal.gravity_included,
                "median_magnitude_g": round(signal.median_magnitude_g, 4),
            }
            for name, signal in recording.sensors.items()
        ],
        "duration_s": round(recording.end_s - recording.start_s, 3),
        "started_at": _started_at(recording),
        "labels": labels,
        "repairs": list(recording.repairs),
    }
    (show_json if as_json else show_inspection)(summary)
    for name, signal in recording.sensors.items():
        if problem := signal_problem(signal):
            warn(f"{place_of(recording, name)}: {problem}")


@with_file_flags
def train(
    out: Annotated[Path, typer.Option(metavar="MODEL", help="Where to write the model.")],
    motion: MotionFiles = None,
    surroundings: SurroundingsFile = None,
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The scenario. Without it, one is made from the labels.")
    ] = None,
    prior: Annotated[
        Path | None, typer.Option(metavar="MODEL", help="A model of other people, for these files to build on.")
    ] = None,
    options: ReadOptions = DETECT,
) -> None:
    """Train a model on labelled motion, surroundings, or both."""
    refuse_overwriting(out, *motion or (), surroundings, scenario, prior)
    population = read_model(prior) if prior else None
    document = load_scenario(scenario) if scenario else None
    recordings = load_recordings(motion or (), options)
    observations = load_surroundings(surroundings)
    with progress_bar("Training") as progress:
        training = situa_classifiers.train(recordings, observations, document, prior=population, progress=progress)
    training.model.save(out)
    show_training(training.report)
    tell(f"Saved the model to {out}.")


@with_file_flags
def classify(
    model: ModelFile,
    motion: Motion = None,
    surroundings: SurroundingsFile = None,
    context: Annotated[str | None, typer.Option(metavar="NAME", help="Take this as the context throughout.")] = None,
    policy: Policy = False,
    explained: Annotated[bool, typer.Option("--explain", help="Add a column that says why, in words.")] = False,
    options: ReadOptions = DETECT,
) -> None:
    """Print the context, activity and events of every window, as CSV."""
    trained = read_model(model)
    answers: Counter[bool] = Counter()  # by whether the activity is unknown

    def lines(results: Iterable[Result]) -> Iterator[str]:
        answers.clear()
        for result in results:
            answers[result.activity == UNKNOWN] += 1
            yield result_line(result, explain(trained, result).text if explained else None)

    if motion:
        require_activities(trained)
        rows = lines_of_windows(
            motion,
            trained.scenario,
            load_surroundings(surroundings),
            lambda windows: lines(
                follow(Monitor(trained, context=context), windows, policy=policy, name=motion[0].name)
            ),
            options,
        )
    else:
        rows = list(
            lines(situa_classifiers.classify(trained, *evidence(motion, surroundings, options), context=context))
        )
    sys.stdout.writelines([EXPLAINED_HEADER if explained else HEADER, *rows])
    if answers[True] > answers[False] and not explained:
        warn(f"{answers[True] / len(rows):.0%} of the windows are unlike anything trained. --explain says why.")


def examples(name: Annotated[str | None, typer.Argument(help="The example to print.")] = None) -> None:
    """List the example scenarios, or print one."""
    files = {path.stem: path for path in example_files()}
    if name is None:
        for stem, path in files.items():
            print(f"{stem:<20} {read_scenario(path).purpose}")
    elif name in files:
        sys.stdout.write(files[name].read_text(encoding="utf-8"))
    else:
        raise InputError(f"There is no example {quote(name)}. Choose from: {listing(files)}.")


def evidence(
    motion: list[Path] | None, surroundings: Path | None, options: ReadOptions
) -> tuple[Recording | None, list[Surroundings]]:
    if not motion and not surroundings:
        raise InputError("Give a motion file, --surroundings, or both.")
    return load_recording(motion, options) if motion else None, load_surroundings(surroundings)


def _started_at(recording: Recording) -> str | None:
    """With no offset if the device's clock names no zone."""
    if not (time := recording.started_at):
        return None
    return (time.replace(tzinfo=None) if recording.zoneless else time).isoformat(timespec="milliseconds")
