"""Decides which of each logger's shakes belongs to which sync marker, and refuses when that would be a guess."""

import math
from collections.abc import Sequence

from situa_sensors._errors import InputError
from situa_sensors._recording import UNIX_TIMES_S, Recording
from situa_sensors.labelling._labels import Label
from situa_sensors.labelling._shakes import SHORTEST_S, Shake, distinct, possible_shakes, same_moment

LENGTHS_AGREE_S = 1.0
LEAST_LIKENESS = 0.7  # of two loggers in one hand
_VOUCHING_LIKENESS = 0.85  # at which one logger's clear shake vouches for another's unclear one
_CLOCKS_APART_S = 660  # ten minutes and a little. A shake this near its marker is preferred to any other.
_REACTION_S = 2.0  # by which a shake may miss its marker
_MOST_DRIFT = 0.002  # a crystal keeps to a tenth of this
_OFFERED = 4
_FIX = "give this file's offset: the seconds to add to its clock to get the phone's (0 if they agree)."

Matches = dict[Label, Shake]


def match(recordings: Sequence[Recording], markers: Sequence[Label]) -> list[Matches]:
    """For each recording, in the markers' order."""
    if recordings and not markers:
        raise InputError(f"{recordings[0].name}: the labels have no sync marker to align it with. Instead, {_FIX}")
    found = [
        distinct(shake for signal in own.sensors.values() for shake in possible_shakes(signal)) for own in recordings
    ]
    clear = [[shake for shake in own if shake.clear] for own in found]
    matches = []
    for number, recording in enumerate(recordings):
        others = [shake for own in clear[:number] + clear[number + 1 :] for shake in own]
        matches.append(_best_way(recording, found[number], others, markers))
    for recording, own in zip(recordings, matches, strict=True):
        if len(own) == 1:
            _refuse_if_doubtful(recording, own, matches, markers)
    return matches


def _length_s(marker: Label) -> float | None:
    """None for a marker that says only when the shake began."""
    return marker.end - marker.start if SHORTEST_S / 2 <= marker.end - marker.start < math.inf else None


def marker_offset_s(marker: Label, shake: Shake) -> float:
    """Middle to middle, so that starting late and stopping early cancel."""
    length_s = _length_s(marker)
    return marker.start + length_s / 2 - shake.middle if length_s else marker.start - shake.start


def misfit_s(marker: Label, shake: Shake) -> float:
    length_s = _length_s(marker)
    return abs(shake.end - shake.start - length_s) if length_s else 0.0


def is_far(marker: Label, shake: Shake) -> bool:
    """Whether both clocks tell the date, and disagree by more than clocks usually do."""
    return min(marker.start, shake.start) > UNIX_TIMES_S[0] and abs(marker_offset_s(marker, shake)) > _CLOCKS_APART_S


def _best_way(
    recording: Recording, shakes: Sequence[Shake], others: Sequence[Shake], markers: Sequence[Label]
) -> Matches:
    """An unclear shake counts if another logger felt it clearly, or if it is as far from a sure one as its marker."""
    sure = {
        own.start
        for own in shakes
        if own.clear or any(same_moment(own, other)[1] >= _VOUCHING_LIKENESS for other in others)
    }
    ways = [_following(marker, shake, markers, shakes) for marker in markers for shake in _fitting(marker, shakes)]
    if not (ways := [way for way in ways if any(own.start in sure for own in way.values())]):
        raise InputError(
            f"{recording.name}: no shake was found. Check that it is the right file, or {_FIX} Next time, start the "
            "logger first, hold it still, shake it hard and fast for five seconds, and hold it still again."
        )

    def merit(matches: Matches) -> tuple[int, bool, bool]:
        near = not any(is_far(*pair) for pair in matches.items())
        return len(matches), near, all(misfit_s(*pair) <= LENGTHS_AGREE_S for pair in matches.items())

    most = max(map(merit, ways))
    best = [own for own in ways if merit(own) == most]
    if len(best) > 1:
        firsts = (next(iter(own.items())) for own in best[:_OFFERED])
        choices = ", or ".join(
            f"{marker_offset_s(marker, shake):.3f} if the shake {shake.start - recording.start_s:,.0f} s into the "
            f"file is marker {markers.index(marker) + 1}"
            for marker, shake in firsts
        )
        raise InputError(
            f"{recording.name}: its shakes fit the sync markers in {len(best)} equally likely ways. "
            f"Give this file's offset in seconds: {choices}."
        )
    return best[0]


def _fitting(marker: Label, shakes: Sequence[Shake]) -> list[Shake]:
    return [own for own in shakes if own.clear or misfit_s(marker, own) <= LENGTHS_AGREE_S]


def _following(marker: Label, shake: Shake, markers: Sequence[Label], shakes: Sequence[Shake]) -> Matches:
    """That pair, and the later ones that agree with it."""
    matches = {marker: shake}
    for later in markers[markers.index(marker) + 1 :]:
        misses = [
            (abs(marker_offset_s(later, own) - marker_offset_s(marker, shake)), own)
            for own in _fitting(later, shakes)
            if own.start > shake.end
        ]
        miss_s, nearest = min(misses, key=lambda own: own[0], default=(math.inf, shake))
        if miss_s <= _REACTION_S + _MOST_DRIFT * (later.start - marker.start):
            marker, shake = later, nearest
            matches[marker] = shake
    return matches


def _refuse_if_doubtful(
    recording: Recording, matches: Matches, everyones: Sequence[Matches], markers: Sequence[Label]
) -> None:
    """Nothing checks a lone shake. One oddity is common, but two suggest that exercise was taken for a missed shake."""
    ((marker, shake),) = matches.items()
    others = [own[marker] for own in everyones if own is not matches and marker in own]
    felt_alike = any(same_moment(shake, own)[1] >= LEAST_LIKENESS for own in others)
    apart_s = misfit_s(marker, shake)
    oddities = {
        "it would put the clock over 10 minutes out": is_far(marker, shake),
        f"it differs from the marker in length by {apart_s:.1f} s": apart_s > LENGTHS_AGREE_S,
        "that is more than late taps explain": apart_s > 2 * _REACTION_S,
        "no other logger moved like it": len(everyones) > 1 and not felt_alike,
        "it is as slow as running": shake.slow,
        "no shake fits the other sync markers": len(markers) > 1,
    }
    if len(doubts := [text for text, holds in oddities.items() if holds]) > 1:
        raise InputError(
            f"{recording.name}: the movement {shake.start - recording.start_s:,.0f} s into the file may not be the "
            f"shake of sync marker {markers.index(marker) + 1}: {'; '.join(doubts)}. If it is, give this file's offset "
            f"as {marker_offset_s(marker, shake):.3f} seconds. If not, check that it is the right file, or {_FIX}"
        )
