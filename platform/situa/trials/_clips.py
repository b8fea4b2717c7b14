"""Reads uploaded surroundings whose lines name sound clips. A clip is looked for only among the uploaded ones."""

import io
import json
import tempfile
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from situa_sensors import InputError, Surroundings, read_surroundings
from situa_sensors._errors import quote
from situa_sensors.formats._bundle import zip_bundle
from situa_sensors.formats._reading import Reading
from situa_sensors.formats._text import read_chunks, read_text, source_name
from situa_sensors.surroundings._file import MAX_SURROUNDINGS_BYTES, _fields, lines_of
from situa_sensors.surroundings._sound import read_sound

_MAX_CLIP_BYTES, _MAX_ZIP_BYTES = 64 * 2**20, 2**30  # unpacked

_Path = tuple[str, ...]  # the file's name first, then its folders, innermost first
_Chunks = Callable[[], Iterator[bytes]]


def read_with_clips(
    files: Sequence[BinaryIO], clips: Sequence[tuple[str, BinaryIO]], notes: list[str]
) -> list[list[Surroundings]]:
    """Each file's observations. `clips` are (path, file), and may be zips. What was missing is added to `notes`."""
    repairs: list[list[str]] = [[] for _ in files]
    texts = [read_text(file, own, max_bytes=MAX_SURROUNDINGS_BYTES) for file, own in zip(files, repairs, strict=True)]
    lines = [
        [(line, _naming_a_clip(line)) for line in lines_of(text, source_name(file))[0]]
        for file, text in zip(files, texts, strict=True)
    ]
    wanted = {_parts(fields["audio"]) for own in lines for _, fields in own if fields}
    with ExitStack() as stack:
        offered = _offered(clips, stack)
        sounds = {path: _sound(own[0], offered[own]) for path, own in _matched(wanted, list(offered)).items()}
    observations = []
    for file, own, mended in zip(files, lines, repairs, strict=True):
        name, named = source_name(file), [fields["audio"] for _, fields in own if fields]
        text = "\n".join(_with_sound(fields, sounds) if fields else line for line, fields in own)
        rewritten = io.BytesIO(text.encode())
        rewritten.name = name
        observations.append(read_surroundings(rewritten, repairs=mended))
        notes += [f"{name}: {repair}." for repair in mended]
        if missing := [path for path in named if _parts(path) not in sounds]:
            notes.append(
                f"{name}: {len(missing)} of the {len(named)} sound clips that it names were not among those uploaded, "
                f"such as {quote(_parts(missing[0])[0])}, so those lines go without sound. To use sound, upload the "
                "files again with the clips' folder."
            )
    if clips and not wanted:
        notes.append("No line of the surroundings names a sound clip, so the clips were not used.")
    return observations


def _naming_a_clip(line: str) -> dict[str, Any] | None:
    with suppress(InputError):  # the reader will say what is wrong with it
        fields = _fields(line.strip().removesuffix(","))
        return fields if isinstance(fields.get("audio"), str) and fields["audio"] else None
    return None


def _with_sound(fields: dict[str, Any], sounds: dict[_Path, dict[str, Any]]) -> str:
    return json.dumps(fields | {"audio": None} | sounds.get(_parts(fields["audio"]), {}))


def _parts(path: str) -> _Path:
    parts = unicodedata.normalize("NFC", path.strip()).casefold().replace("\\", "/").split("/")
    return tuple(part for part in reversed(parts) if part not in ("", ".", "..")) or ("",)


def _offered(clips: Sequence[tuple[str, BinaryIO]], stack: ExitStack) -> dict[_Path, _Chunks]:
    offered: dict[_Path, _Chunks] = {}
    for path, file in clips:
        if path.lower().endswith(".zip"):
            archive = zip_bundle(read_chunks(file, max_bytes=_MAX_ZIP_BYTES), Reading(path, max_bytes=_MAX_ZIP_BYTES))
            bundle, _ = stack.enter_context(archive)
            reading = Reading(path, max_bytes=_MAX_CLIP_BYTES)
            offered |= {_parts(own): partial(bundle.chunks, own, reading) for own in bundle.members}
        elif _parts(path) in offered:
            raise InputError(f"Two clips are called {quote(path)}. Add them as a folder or a zip, to tell them apart.")
        else:
            offered[_parts(path)] = partial(read_chunks, file, max_bytes=_MAX_CLIP_BYTES)
    return offered


def _matched(wanted: set[_Path], offered: list[_Path]) -> dict[_Path, _Path]:
    """A line and a clip go together if they have one name, and each shares more folders with the other than any rival.

    So in doubt a line has no sound, rather than that of another place.
    """
    wanted_by_name, offered_by_name = _by_name(list(wanted)), _by_name(offered)
    found = {path: _nearest(path, offered_by_name.get(path[0], [])) for path in wanted}
    return {path: clip for path, clip in found.items() if clip and _nearest(clip, wanted_by_name[clip[0]]) == path}


def _by_name(paths: list[_Path]) -> dict[str, list[_Path]]:
    groups: dict[str, list[_Path]] = {}
    for path in paths:
        groups.setdefault(path[0], []).append(path)
    return groups


def _nearest(path: _Path, others: list[_Path]) -> _Path | None:
    for depth in range(1, len(path) + 1):
        others = [own for own in others if own[:depth] == path[:depth]]
        if len(others) < 2:
            return others[0] if others else None
    return path if path in others else None


def _sound(name: str, chunks: _Chunks) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "this")  # the name by which a message speaks of it
        with path.open("wb") as file:
            file.writelines(chunks())
        try:
            return dict(zip(("sound", "sound_peak"), read_sound(path), strict=True))
        except InputError as error:
            raise InputError(f"The clip {quote(name)}: {error}.") from None
