import hashlib
from collections.abc import Sequence
from typing import Self

import numpy as np
from django.db import models, transaction
from django.db.models import Q
from django.db.models.functions import Length

from situa.accounts.models import User
from situa.gestures import _limits as limits
from situa_classifiers._scenario import UNKNOWN
from situa_classifiers.warping._library import RATE_HZ, reputation_changes
from situa_classifiers.warping._votes import Match, Neighbour
from situa_sensors import InputError
from situa_sensors._errors import quote
from situa_sensors._names import matcher, name_key

_STORED_AS = np.dtype("<f4")
_BYTES_PER_S = 3 * _STORED_AS.itemsize * RATE_HZ


class _SharedOrOwned(models.QuerySet):
    """What has no owner is shared."""

    def visible_to(self, user: User) -> Self:
        return self.filter(Q(owner=None) | Q(owner__in=User.objects.visible_to(user)))

    def used_for(self, person: User) -> Self:
        return self.filter(Q(owner=None) | Q(owner=person))


class Library(models.Model):
    """A personal one has an owner. A shared one has a keeper, and each person may add templates for themselves."""

    name = models.CharField(max_length=100)
    owner = models.ForeignKey(User, models.CASCADE, null=True, related_name="+")
    keeper = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")

    objects = _SharedOrOwned.as_manager()

    def __str__(self) -> str:
        return self.name

    @property
    def shared(self) -> bool:
        return self.owner_id is None

    def may_edit(self, user: User) -> bool:
        """Any expert may step in for a keeper who has left."""
        if not self.shared:
            return self.owner_id == user.pk
        kept = self.keeper is not None and self.keeper.is_active and self.keeper.is_expert
        return self.keeper_id == user.pk if kept else user.is_expert

    def may_use(self, user: User) -> bool:
        return self.owner_id in (None, user.pk)

    @classmethod
    @transaction.atomic
    def make(cls, by: User, name: str, shared: bool) -> "Library":
        User.objects.select_for_update().get(pk=by.pk)
        if cls.objects.filter(Q(owner=by) | Q(keeper=by)).count() >= limits.MOST_LIBRARIES:
            raise InputError(f"You have reached the limit of {limits.MOST_LIBRARIES} libraries. Delete one first.")
        return cls.objects.create(name=name, **{"keeper" if shared else "owner": by})

    @transaction.atomic
    def remove(self) -> None:
        """People's own templates in a shared library are not the keeper's to delete: each gets a library for them."""
        self.lock()
        if self.shared:
            for owner in set(self.templates.exclude(owner=None).values_list("owner", flat=True)):
                own = Library.objects.create(name=self.name, owner_id=owner)
                self.templates.filter(owner=owner).update(library=own)
        self.delete()

    @transaction.atomic
    def add(self, owner: User | None, label: str, gestures: Sequence[np.ndarray]) -> list["Template"]:
        """All or none. Samples that are stored already make no second template, and take this label."""
        self.lock()
        own, label = self.templates.filter(owner=owner), self.spelling(label, owner)
        by_digest = {hashlib.sha256(stored).hexdigest(): stored for stored in map(_stored, gestures)}
        kept = own.exclude(digest__in=by_digest).values_list(Length("stored"), flat=True)
        self._require_room([*kept, *map(len, by_digest.values())], personal=owner is not None)
        return [
            self.templates.update_or_create(owner=owner, digest=digest, defaults={"label": label, "stored": stored})[0]
            for digest, stored in by_digest.items()
        ]

    @transaction.atomic
    def keep(self, user: User, recognitions: list["Recognition"]) -> None:
        self.lock()
        Recognition.objects.bulk_create(recognitions)
        own = self.recognitions.filter(owner=user)
        own.filter(pk__in=list(own.order_by("-pk").values_list("pk", flat=True)[limits.MOST_RECOGNITIONS :])).delete()

    def spelling(self, label: str, person: User | None) -> str:
        """As this name is spelt already. A single letter keeps its case, since a and A are written differently."""
        known = self.templates.filter(Q(owner=None) | Q(owner=person)).order_by("pk").values_list("label", flat=True)
        return label if len(label) == 1 else matcher(known).get(name_key(label), label)

    def _require_room(self, sizes_bytes: list[int], personal: bool) -> None:
        kind, most, most_s = (
            ("personal", limits.MOST_PERSONAL, limits.MOST_PERSONAL_S)
            if personal
            else ("shared", limits.MOST_SHARED, limits.MOST_SHARED_S)
        )
        if len(sizes_bytes) > most or sum(sizes_bytes) / _BYTES_PER_S > most_s:
            raise InputError(
                f"This would pass the limit of {most} {kind} templates, lasting {most_s} s in all, "
                f"in {quote(self.name)}. Remove some first."
            )

    def lock(self) -> None:
        if not Library.objects.select_for_update().filter(pk=self.pk).first():
            raise InputError(f"The library {quote(self.name)} has just been deleted.")


def _stored(samples: np.ndarray) -> bytes:
    return samples.astype(_STORED_AS).tobytes()


def samples_of(stored: bytes) -> np.ndarray:
    return np.frombuffer(stored, _STORED_AS).reshape(-1, 3).astype(float)


class _Gesture(models.Model):
    stored = models.BinaryField()
    label = models.CharField(max_length=100)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{type(self).__name__} {self.pk}"

    @property
    def samples(self) -> np.ndarray:
        """(time, 3) in g, at RATE_HZ."""
        return samples_of(bytes(self.stored))

    @samples.setter
    def samples(self, samples: np.ndarray) -> None:
        self.stored = _stored(samples)

    @property
    def seconds(self) -> float:
        return len(self.samples) / RATE_HZ


class Template(_Gesture):
    library = models.ForeignKey(Library, models.CASCADE, related_name="templates")
    owner = models.ForeignKey(User, models.CASCADE, null=True, related_name="+")
    digest = models.CharField(max_length=64)
    corrected = models.BooleanField(default=False)

    objects = _SharedOrOwned.as_manager()

    def may_remove(self, user: User) -> bool:
        return self.library.may_edit(user) if self.owner_id is None else self.owner_id == user.pk


class Reputation(models.Model):
    """How well a template has served one person. It is theirs alone, so nobody's feedback sways another's answers."""

    template = models.ForeignKey(Template, models.CASCADE, related_name="reputations")
    owner = models.ForeignKey(User, models.CASCADE, related_name="+")
    score = models.FloatField(default=0)

    class Meta:
        constraints = (models.UniqueConstraint(fields=("owner", "template"), name="one_reputation_each"),)

    def __str__(self) -> str:
        return f"Reputation {self.pk}"

    @classmethod
    def of(cls, person: User, library: Library) -> dict[int, float]:
        return dict(cls.objects.filter(owner=person, template__library=library).values_list("template", "score"))


class Recognition(_Gesture):
    """An answer, kept with its gesture so that it can be corrected."""

    library = models.ForeignKey(Library, models.CASCADE, related_name="recognitions")
    owner = models.ForeignKey(User, models.CASCADE, related_name="+")
    confidence = models.FloatField()
    neighbours = models.JSONField()  # nearest first: {template, label, distance}
    start_s = models.FloatField()
    end_s = models.FloatField()
    actual = models.CharField(max_length=100, null=True)  # noqa: DJ001 (null until there is feedback)
    earned = models.JSONField(default=dict)  # what its feedback added to each template's reputation
    template = models.ForeignKey(Template, models.SET_NULL, null=True, related_name="+")  # that its correction made

    objects = _SharedOrOwned.as_manager()

    @transaction.atomic
    def settle(self, actual: str) -> None:
        """Confirms or corrects it. The same again changes nothing, and something else first undoes what this did."""
        self.library.lock()
        if not Recognition.objects.filter(pk=self.pk).exists():
            raise InputError("That answer has just been forgotten. Make the gesture again.")
        self.refresh_from_db()
        if (actual := self.library.spelling(actual, self.owner)) == self.actual:
            return
        self._credit(-1)
        if self.template:
            self.template.delete()
        self.actual, self.template = actual, None
        neighbours = [Neighbour(own["template"], own["label"], own["distance"]) for own in self.neighbours]
        match = Match(self.label, self.confidence, self.label == UNKNOWN, neighbours)
        self.earned = reputation_changes(match, actual, Reputation.of(self.owner, self.library))
        self._credit(1)
        if actual not in (self.label, UNKNOWN):
            newest = self.library.templates.aggregate(pk=models.Max("pk", default=0))["pk"]
            (template,) = self.library.add(self.owner, actual, [self.samples])
            if template.pk > newest:  # else it was theirs before, and is not ours to undo
                self.template, template.corrected = template, True
                template.save()
        self.save()

    def _credit(self, sign: int) -> None:
        earned = {int(pk): change for pk, change in self.earned.items()}
        for template in self.library.templates.filter(pk__in=earned):
            reputation, _ = Reputation.objects.get_or_create(template=template, owner=self.owner)
            reputation.score = max(reputation.score + sign * earned[template.pk], 0)
            reputation.save()
