"""The three things that REST and the socket both offer. Each takes what was sent, and gives what to answer."""

from functools import lru_cache
from typing import Any

from rest_framework.exceptions import PermissionDenied
from rest_framework.serializers import Serializer

from situa.accounts.models import User
from situa.gestures import _limits as limits
from situa.gestures import _serializers as shapes
from situa.gestures.models import Library, Recognition, Reputation, Template, samples_of
from situa_classifiers.warping._library import Cut, Recogniser, cut_gestures
from situa_sensors import InputError
from situa_sensors._errors import quote

_FITTED_KEPT = 16  # at most about 15 MB each


def add(library: Library, user: User, data: Any) -> dict[str, Any]:
    _require_use(library, user)
    sent = valid(shapes.GestureExampleSerializer, data)
    shared = (library.shared and library.keeper_id == user.pk) if sent["shared"] is None else sent["shared"]
    if shared and not (library.shared and library.may_edit(user)):
        raise PermissionDenied("Only the expert who keeps a shared library may add to it for everyone.")
    cuts, _ = _cut(sent)
    if not cuts or not all(own.moves for own in cuts):
        raise InputError(
            f"No gesture was found. Hold still, move clearly for up to {limits.LONGEST_GESTURE_S} s, then hold still."
        )
    templates = library.add(None if shared else user, sent["label"], [own.samples for own in cuts])
    context = {"user": user, "reputations": Reputation.of(user, library)}
    return dict(shapes.GesturesAddedSerializer({"templates": templates}, context=context).data)


def recognise(library: Library, user: User, data: Any) -> dict[str, Any]:
    _require_use(library, user)
    sent = valid(shapes.GestureQuerySerializer, data)
    used = Template.objects.used_for(user).filter(library=library).order_by("pk")
    if not used.exists():
        raise InputError(f"{quote(library.name)} has no templates yet. Add an example first.")
    cuts, resume_at = _cut(sent)
    if recognitions := _answers(library, user, list(used), cuts) if cuts else []:
        library.keep(user, recognitions)
    return dict(shapes.GesturesRecognisedSerializer({"recognitions": recognitions, "resume_at": resume_at}).data)


def feedback(recognition: Recognition, user: User, data: Any) -> dict[str, Any]:
    if recognition.owner_id != user.pk:
        raise PermissionDenied("Only the person who made a gesture may say what it was.")
    recognition.settle(valid(shapes.GestureFeedbackSerializer, data)["label"])
    return dict(shapes.GestureRecognitionSerializer(recognition).data)


def valid(shape: type[Serializer[Any]], data: Any) -> dict[str, Any]:
    sent = shape(data=data)
    sent.is_valid(raise_exception=True)
    return dict(sent.validated_data)


def _require_use(library: Library, user: User) -> None:
    if not library.may_use(user):
        raise PermissionDenied("Only its owner may use a personal library.")


def _cut(sent: dict[str, Any]) -> tuple[list[Cut], int]:
    cuts, resume_at = cut_gestures(
        sent["acceleration_g"], sent["rate_hz"], sent["split"], sent.get("more", False), limits.LONGEST_GESTURE_S
    )
    if len(cuts) > limits.MOST_AT_ONCE:
        raise InputError(f"This holds {len(cuts)} gestures, and the limit is {limits.MOST_AT_ONCE}. Send less at once.")
    return cuts, resume_at


def _answers(library: Library, user: User, templates: list[Template], cuts: list[Cut]) -> list[Recognition]:
    scores = Reputation.of(user, library)
    recogniser = _fitted(tuple(bytes(own.stored) for own in templates), tuple(own.label for own in templates))
    personal, reputations = [bool(own.owner_id) for own in templates], [scores.get(own.pk, 0) for own in templates]
    answers = []
    for cut in cuts:
        match = recogniser.answer(cut, personal, reputations)
        answer = Recognition(library=library, owner=user, label=match.label, confidence=match.confidence)
        answer.neighbours = [
            {"template": templates[at].pk, "label": label, "distance": distance}
            for at, label, distance in match.neighbours
        ]
        answer.samples, answer.start_s, answer.end_s = cut.samples, cut.start_s, cut.end_s
        answers.append(answer)
    return answers


@lru_cache(_FITTED_KEPT)
def _fitted(stored: tuple[bytes, ...], labels: tuple[str, ...]) -> Recogniser:
    """Looked up by the templates themselves, so it is never stale and never someone else's."""
    return Recogniser([samples_of(own) for own in stored], labels)
