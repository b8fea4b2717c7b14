"""`situa evaluate`: a model against labelled files, or nearest-template recognition under a protocol."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import situa_classifiers
from situa_classifiers import read_model
from situa_classifiers.warping._instances import MAX_INSTANCE_S, cut_instances
from situa_classifiers.warping._protocols import ROUNDS, Protocol, Study
from situa_client._cli._inputs import DETECT, AsJson, SurroundingsFile, load_recording, with_file_flags
from situa_client._cli._offline import Motion, Policy, evidence
from situa_client._cli._reports import show_evaluation, show_study
from situa_client._cli._terminal import progress_bar, show_json
from situa_sensors import InputError, ReadOptions
from situa_sensors._errors import quote

_MOST_ROUNDS, _MOST_COUNTS, _LEAST_WINDOW_S = 1000, 50, 0.5


def _option(*names: str, **settings: Any) -> Any:
    return typer.Option(*names, rich_help_panel="Template protocols", show_default=False, **settings)


@with_file_flags
def evaluate(
    model: Annotated[
        Path, typer.Argument(metavar="MODEL", help="A model made by `situa train`. With --protocol there is none.")
    ],
    motion: Motion = None,
    surroundings: SurroundingsFile = None,
    policy: Policy = False,
    as_json: AsJson = False,
    protocol: Annotated[
        Protocol | None,
        _option(metavar="NAME", help=f"{', '.join(Protocol)}. Give one labelled motion file for each person."),
    ] = None,
    templates: Annotated[
        str | None, _option("--templates", "-T", metavar="T", help="A label and person: 3, 1,5 or 1-11. Else all.")
    ] = None,
    people: Annotated[
        str | None, _option("--people", "-P", metavar="P", help="Whom templates come from: 3, 1,5 or 1-9. Else all.")
    ] = None,
    positive: Annotated[
        list[str] | None, _option(metavar="LABELS", help="Score these, separated by commas, against the rest.")
    ] = None,
    window: Annotated[float | None, _option(metavar="SECONDS", help="Cut bouts into instances this long.")] = None,
    sensor: Annotated[str | None, _option(metavar="NAME", help="The sensor, if the files have several.")] = None,
    rounds: Annotated[
        int | None, _option(metavar="N", min=1, max=_MOST_ROUNDS, help=f"Draws for each person. Else {ROUNDS}.")
    ] = None,
    seed: Annotated[int | None, _option(metavar="N", min=0, help="Of the draws. Else 0.")] = None,
    options: ReadOptions = DETECT,
) -> None:
    """Score a model against labelled files that it was not trained on, or score templates by a protocol."""
    if protocol is None:
        if any(own is not None for own in (templates, people, positive or None, window, sensor, rounds, seed)):
            raise InputError(f"The flags for templates need --protocol, which is one of: {', '.join(Protocol)}.")
        trained = read_model(model)
        recording, observations = evidence(motion, surroundings, options)
        with progress_bar("Evaluating") as progress:
            scores = situa_classifiers.evaluate(trained, recording, observations, policy=policy, progress=progress)
        return (show_json if as_json else show_evaluation)(scores)
    if surroundings or policy:
        raise InputError("A protocol scores motion alone. Remove --surroundings and --policy.")
    if window is not None and not _LEAST_WINDOW_S <= window <= MAX_INSTANCE_S:
        raise InputError(f"--window must be from {_LEAST_WINDOW_S:g} to {MAX_INSTANCE_S:g} seconds.")
    counts, others = _counts("--templates", templates), _counts("--people", people)
    files = [model, *(motion or ())]
    if len({own.resolve() for own in files}) < len(files):
        raise InputError("A file is given twice, so it would be its own template. Give each person's once.")
    instances = cut_instances([load_recording(own, options) for own in files], sensor, window)
    study = Study(instances, names := list(map(str, files)))
    drawing: dict[str, Any] = {"rounds": rounds or ROUNDS, "seed": seed or 0}
    drawing["positive"] = _labels(positive or (), study.labels)
    with progress_bar("Comparing instances") as progress:
        rows = study.run(protocol, templates=counts, people=others, progress=progress, **drawing)
    report = {"protocol": protocol.value, "files": names, "instances": len(instances), "labels": study.labels}
    return (show_json if as_json else show_study)(report | drawing | {"results": rows})


def _counts(flag: str, text: str | None) -> list[int | None]:
    """From a text such as `1,3,5-7,all`. None is all."""
    counts: list[int | None] = []
    for part in ("all" if text is None else text).replace(" ", "").split(","):
        found = re.fullmatch(r"([1-9]\d{0,3})(?:-([1-9]\d{0,3}))?", part)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else ()
        if not span and part != "all":
            raise InputError(f"{flag}: {quote(part)} is not a count, such as 3, 1-11 or all.")
        counts += span or [None]
    if len(counts) > _MOST_COUNTS:
        raise InputError(f"{flag}: give at most {_MOST_COUNTS} counts.")
    return list(dict.fromkeys(counts))


def _labels(given: Sequence[str], labels: Sequence[str]) -> list[str]:
    """A label may itself hold a comma."""
    return [name.strip() for own in given for name in ([own] if own in labels else own.split(","))]
