"""Reads and writes surroundings files: JSON Lines, one observation a line."""

import json
import os
import re
from collections.abc import Iterable
from pathlib import Path

from pydantic import ValidationError

from situa_sensors._errors import InputError, first_problem, quote
from situa_sensors._json_size import refuse_crowded
from situa_sensors.formats._text import Progress, Source, read_text, source_name
from situa_sensors.surroundings._location import SPELLINGS
from situa_sensors.surroundings._observation import Surroundings
from situa_sensors.surroundings._sound import read_sound

MAX_SURROUNDINGS_BYTES = 64 * 2**20
_MAX_OBSERVATIONS = 250_000  # one every 4 s for 11 days. Each takes about 1 kB of memory, however short its line.
_MAX_VALUES = 10_000_000
_KEYS = {*Surroundings.model_fields, "audio"}
# Any other stray key may be an address or a coordinate, and is not repeated.
_WORD = re.compile(r"(?=.*[g-z])[a-z_ -]+\d?")


def read_surroundings(
    source: Source, *, progress: Progress | None = None, repairs: list[str] | None = None
) -> list[Surroundings]:
    """Read a surroundings file, turning each `audio` clip into features. What was mended is added to `repairs`.

    An open file has no folder, so it may not name clips: an upload cannot make the server read its own disk.
    """
    name = source_name(source)
    folder = Path(source).parent if isinstance(source, str | os.PathLike) else None
    repairs = [] if repairs is None else repairs
    text = read_text(source, repairs, max_bytes=MAX_SURROUNDINGS_BYTES)
    lines, place = lines_of(text, name)
    observations = []
    unknown_keys: set[str] = set()
    timed: set[str] = set()
    repeats = 0
    for number, line in enumerate((own.strip() for own in lines), start=1):
        if not line or line.startswith(("#", "//")):
            continue
        if line in timed:  # it would count as evidence twice
            repeats += 1
            continue
        try:
            fields = _fields(line.removesuffix(","))
            unknown_keys |= {key if _WORD.fullmatch(key) else "…" for key in fields.keys() - _KEYS}
            observations.append(_observation(fields, folder))
        except InputError as error:
            raise InputError(f"{name}, {place} {number}: {error}.") from None
        if observations[-1].t is not None or observations[-1].time is not None:
            timed.add(line)
        if progress:
            progress(number / len(lines))
    if repeats:
        repairs.append(f"left out {repeats:,} repeated lines")
    if not observations:
        raise InputError(f"{name}: is empty. A surroundings file has one JSON object a line.")
    if unknown_keys:
        repairs.append(f"ignored the unknown keys {quote(', '.join(sorted(unknown_keys)))}")
    return observations


def surroundings_text(observations: Iterable[Surroundings]) -> str:
    return "".join(seen.model_dump_json(exclude_none=True) + "\n" for seen in observations)


def lines_of(text: str, name: str) -> tuple[list[str], str]:
    """The text of each observation, and what an error calls one."""
    refuse_crowded(text, _MAX_VALUES, name)
    if listed := _listed(text, name):
        return listed, "entry"
    _refuse_many(text.count("\n"), name)
    return text.split("\n"), "line"


def _refuse_many(count: int, name: str) -> None:
    if count > _MAX_OBSERVATIONS:
        raise InputError(f"{name}: holds more than the limit of {_MAX_OBSERVATIONS:,} lines or entries. Split it.")


def _listed(text: str, name: str) -> list[str]:
    """The entries as lines, if the whole file is one JSON list."""
    if not text.lstrip().startswith("["):
        return []
    try:
        entries = json.loads(text)
    except (ValueError, RecursionError):
        return []
    _refuse_many(len(entries), name)
    return [json.dumps(entry) for entry in entries]


def _fields(line: str) -> dict[str, object]:
    # The line is never quoted: it may hold addresses or coordinates.
    expected = 'expected one JSON object a line, such as {"t": 0, "context": "home"}'
    try:
        given = json.loads(line)
    except json.JSONDecodeError as error:
        raise InputError(f"{expected}, but the JSON breaks at character {error.colno}") from None
    except (ValueError, RecursionError):
        given = None
    if not isinstance(given, dict):
        raise InputError(expected)
    fields = {key.strip().lower(): value for key, value in given.items()}
    if "location" not in fields and {"lat", "lon"} <= {SPELLINGS.get(key) for key in fields}:
        fields["location"] = {key: fields.pop(key) for key in list(fields) if key in SPELLINGS}
    return fields


def _observation(fields: dict[str, object], folder: Path | None) -> Surroundings:
    if audio := fields.get("audio"):
        if folder is None:
            raise InputError("audio: clips stay on the device. Send their features as `sound`, as `situa teach` does")
        if not isinstance(audio, str) or not audio.isprintable():
            raise InputError(f"audio: expected a path, found {quote(audio)}")
        fields["sound"], fields["sound_peak"] = read_sound(folder / audio.replace("\\", "/"))
    try:
        return Surroundings.model_validate(fields)
    except ValidationError as error:
        raise InputError(": ".join(first_problem(error))) from None
