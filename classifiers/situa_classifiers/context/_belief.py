"""The committee's belief about the context, as observations arrive and age."""

import math
import zlib
from typing import Any, NamedTuple

import numpy as np

from situa_classifiers.context._committee import Committee
from situa_classifiers.context._seat import Seat, Vote
from situa_classifiers.context._weights import UNTRAINED
from situa_sensors import Surroundings
from situa_sensors._recording import Floats
from situa_sensors._windows import TIME_DIGITS

# A member's earlier votes keep at most this share when it votes again: less if they are old or the new one is sure.
_CARRIED, _CARRY_S = 0.8, 300.0
# A vote fades to no opinion with this time constant, and is then forgotten.
_FADE_S, _FORGOTTEN_S = 900.0, 3600.0
# A member has seen a move if its vote has less than this share in common with its earlier ones.
_MOVED_OVERLAP = 0.2
# How long "an untrained place" stands with no further evidence.
_ELSEWHERE_S = 900.0
# A member that knew the place no longer ago than this outweighs another that does not know it now.
_RECENT_S = 120.0
# A correction holds this long if no move is seen, and leaves this much to the other contexts.
CORRECTION_HOLDS_S, _CORRECTION_DOUBT = 1800.0, 0.005
# Members err together more often than their product says, so this share is spread over all contexts.
_SHARED_DOUBT = 0.03
_DIGITS = 6


class _Track(NamedTuple):
    """What one member has been saying."""

    at_s: float
    context: int  # of its latest vote, or UNTRAINED
    share: float  # of its latest vote
    support: Floats  # its weighted votes, carried forward


class Belief:
    def __init__(self, committee: Committee) -> None:
        self._committee = committee
        self._uniform = np.full(committee.contexts, 1 / committee.contexts)
        self._tracks: dict[str, _Track] = {}
        self._correction: tuple[int, float] | None = None  # the context, and when it was given
        self._pool()

    def observe(self, seen: Surroundings, now_s: float) -> None:
        if not (votes := self._committee.votes(seen)):
            return
        seats = self._committee.seats
        earlier = {name: track for name, track in self._tracks.items() if _age_s(track.at_s, now_s) < _FORGOTTEN_S}
        # A change of sound is taken for a move only if no member that recognises places still has a say.
        standing = [name for name, track in earlier.items() if _stands(track, seen, now_s)]
        by_place = any(seats[name].kind.recognises_places for name in (*standing, *votes))
        moves = [
            vote
            for name, vote in votes.items()
            if (seats[name].kind.recognises_places if by_place else seats[name].kind.one_visit_weight)
            and name in earlier
            and _moved(earlier[name], vote)
        ]
        if self._correction and any(_choice(vote) != self._correction[0] for vote in moves):
            self._correction = None
        if moves:  # what was said of the place that was left goes; but sound is noisy, and keeps its own history
            earlier = {name: t for name, t in earlier.items() if not (by_place or seats[name].kind.recognises_places)}
        self._tracks = earlier | {
            name: _carried(seats[name], earlier.get(name), vote, now_s) for name, vote in votes.items()
        }
        self._pool()

    def at(self, now_s: float) -> Floats:
        """A probability for each context: uniform with no evidence, and in an untrained place."""
        if self._correction and self._holds(now_s):
            shares = _CORRECTION_DOUBT * self._uniform
            shares[self._correction[0]] += 1 - _CORRECTION_DOUBT
            return shares
        return self._uniform + _left(self._pooled_at_s, now_s) * self._lead

    def elsewhere(self, now_s: float) -> bool:
        """Whether the evidence says that this place was never trained."""
        since_s = self._elsewhere_at_s
        return since_s is not None and _age_s(since_s, now_s) < _ELSEWHERE_S and not self._holds(now_s)

    def votes(self, now_s: float) -> list[tuple[str, int | None, float, float]]:
        """Each member's latest vote: its name, the context (None for an untrained place), its share, and its age."""
        return [
            (name, None if track.context == UNTRAINED else track.context, track.share, age_s)
            for name, track in self._in_order()
            if (age_s := _age_s(track.at_s, now_s)) < (_ELSEWHERE_S if track.context == UNTRAINED else _FORGOTTEN_S)
        ]

    def correct(self, context: int, now_s: float) -> None:
        """The patient says so. It holds until a member sees a move to somewhere else, or for half an hour."""
        if not 0 <= context < self._committee.contexts:
            raise ValueError(f"expected a context from 0 to {self._committee.contexts - 1}, found {context}")
        self._correction = (context, now_s)

    def state(self) -> list[Any]:
        """Numbers only: the correction, then each member's track."""
        tracks = [[_number(name), *track[:3], track.support.tolist()] for name, track in self._in_order()]
        return [list(self._correction or ()), tracks]

    def resume(self, state: list[Any]) -> None:
        """Whatever no longer fits the committee is dropped."""
        correction, tracks = state
        names, contexts = {_number(name): name for name in self._committee.seats}, self._committee.contexts
        self._correction = (correction[0], correction[1]) if correction and correction[0] < contexts else None
        self._tracks = {
            names[number]: _Track(at_s, context, share, np.array(support, dtype=np.float64))
            for number, at_s, context, share, support in tracks
            if number in names and len(support) == contexts
        }
        self._pool()

    def _in_order(self) -> list[tuple[str, _Track]]:
        return [(name, self._tracks[name]) for name in self._committee.seats if name in self._tracks]

    def _holds(self, now_s: float) -> bool:
        return self._correction is not None and _age_s(self._correction[1], now_s) < CORRECTION_HOLDS_S

    def _pool(self) -> None:
        """Multiplies the members' opinions once for each observation, so that `at` has only to fade the product."""
        self._lead, self._elsewhere_at_s = 0 * self._uniform, None
        self._pooled_at_s = now_s = max((track.at_s for track in self._tracks.values()), default=0.0)
        if not self._tracks:
            return
        tracks = [(self._committee.seats[name], track) for name, track in self._in_order()]
        product = self._uniform.copy()
        for seat, track in tracks:
            product *= self._opinion(seat, track.support * _left(track.at_s, now_s))
        shares = product / product.sum()
        self._elsewhere_at_s = _lost_at_s(tracks, int(shares.argmax()), now_s)
        if self._elsewhere_at_s is None:
            self._lead = (1 - _SHARED_DOUBT) * (shares - self._uniform)

    def _opinion(self, seat: Seat, support: Floats) -> Floats:
        """A member is wrong as often as it was measured to be, so that share of its vote goes to every context."""
        shares = support + (1 - support.sum()) * self._uniform
        if not seat.kind.recognises_places:  # it can say nothing against a context that only the others know
            unheard = [own for own in range(len(shares)) if own not in seat.trained and self._committee.knows(own)]
            shares[unheard] = np.maximum(shares[unheard], 1 / len(shares))
        return shares


def _lost_at_s(tracks: list[tuple[Seat, _Track]], likeliest: int, now_s: float) -> float | None:
    """When a member last said that the place is untrained, unless the others explain that away."""
    lost = [(seat, t) for seat, t in tracks if t.context == UNTRAINED and _age_s(t.at_s, now_s) < _ELSEWHERE_S]
    if not lost:
        return None
    at_s = max(track.at_s for _, track in lost)
    recent = [(seat, t) for seat, t in tracks if t.context != UNTRAINED and t.at_s > at_s - _RECENT_S]
    if any(seat.kind.recognises_places for seat, _ in recent):
        return None
    # Strange access points are normal on a bus. There, and only there, sound may name the context.
    heard = any(seat.kind.one_visit_weight and track.context == likeliest for seat, track in recent)
    if heard and all(likeliest in seat.roaming or likeliest not in seat.trained for seat, _ in lost):
        return None
    return at_s


def _carried(seat: Seat, track: _Track | None, vote: Vote, now_s: float) -> _Track:
    support, context = vote.support, _choice(vote)
    # Hearing the clock again is not more evidence.
    if track and seat.kind.one_visit_weight and UNTRAINED not in (context, track.context):
        kept = _CARRIED * math.exp(-_age_s(track.at_s, now_s) / _CARRY_S) * (1 - support.max() ** 2)
        support = kept * track.support + (1 - kept) * support
    share = 1.0 if context == UNTRAINED else round(float(vote.shares[context]), 3)
    return _Track(now_s, context, share, support.round(_DIGITS))


def _stands(track: _Track, seen: Surroundings, now_s: float) -> bool:
    if track.context == UNTRAINED:
        return _age_s(track.at_s, now_s) < _ELSEWHERE_S
    return _age_s(track.at_s, now_s) < _RECENT_S and seen.wifi != {}


def _moved(track: _Track, vote: Vote) -> bool:
    if UNTRAINED in (track.context, context := _choice(vote)):
        return context != track.context
    overlap = np.minimum(track.support / track.support.sum(), vote.shares).sum()
    return context != track.context and bool(overlap < _MOVED_OVERLAP)


def _choice(vote: Vote) -> int:
    return int(vote.shares.argmax()) if vote.shares.any() else UNTRAINED


def _age_s(at_s: float, now_s: float) -> float:
    return abs(round(now_s - at_s, TIME_DIGITS))


def _left(at_s: float, now_s: float) -> float:
    age_s = _age_s(at_s, now_s)
    return math.exp(-age_s / _FADE_S) if age_s < _FORGOTTEN_S else 0.0


def _number(name: str) -> int:
    """Stands for a member in the state. Its position would change when a correction seats another."""
    return zlib.crc32(name.encode())
