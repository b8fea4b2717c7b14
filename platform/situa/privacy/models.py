from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, Self

from django.db import models, transaction
from django.db.models.signals import post_save
from django.dispatch import receiver
from django.utils import timezone

from situa.accounts.models import User
from situa.scenarios.models import Prescription
from situa_classifiers import Privacy
from situa_sensors import Surroundings
from situa_sensors._errors import listing
from situa_sensors._names import matcher, name_key

_KINDS = ("contexts", "activities")


class Choices(models.Model):
    """They belong to the patient, not to a prescription, so that a new one cannot undo them. Nobody else sees them."""

    patient = models.OneToOneField(User, models.CASCADE, related_name="privacy_choices")
    contexts = models.JSONField(default=list)
    activities = models.JSONField(default=list)
    report_falls = models.BooleanField(default=False)  # during a pause
    use_location = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"Privacy choices {self.pk}"

    @classmethod
    def of(cls, patient: User) -> Self:
        """Read afresh. The defaults, unsaved, if they have chosen nothing."""
        return cls.objects.filter(patient=patient).first() or cls(patient=patient)

    @property
    def privacy(self) -> Privacy:
        return Privacy(self.contexts, self.activities, self.report_falls)

    def storable(self, seen: Surroundings, prescription: Prescription) -> Surroundings:
        """With keyed hashes for access points and location, and the latter only if the patient and scenario want it."""
        located = self.use_location and prescription.scenario.document.uses_location
        return (seen if located else seen.without_location()).hashed(prescription.patient.access_point_key)

    def hides(self, context: str, activity: str) -> bool:
        return any(
            name_key(name) in map(name_key, own)
            for name, own in ((context, self.contexts), (activity, self.activities))
        )

    def offered(self) -> dict[str, list[str]]:
        """The contexts and activities that can be chosen: those of the scenarios in use, and any chosen before."""
        documents = [own.scenario.document for own in self.patient.prescriptions.monitored().in_full().order_by("-pk")]
        offered = {}
        for kind in _KINDS:
            names = [*(name for document in documents for name in getattr(document, kind)), *getattr(self, kind)]
            spellings: dict[str, str] = {}
            offered[kind] = list(dict.fromkeys(spellings.setdefault(name_key(name), name) for name in names))
        return offered

    def warnings(self) -> list[str]:
        """Choices that Situa cannot keep as things stand."""
        warnings = []
        for own in self.patient.prescriptions.active().in_full():
            document = own.scenario.document
            for kind in _KINDS:
                if lacking := _not_in(getattr(self, kind), getattr(document, kind)):
                    warnings.append(
                        f"{document.name} has no {listing(lacking)}. In case that was renamed, the {kind} new "
                        "to you in it were paused too. Check your choices."
                    )
            if own.model is None:
                continue
            report = own.model.report
            unheard = [name for name in document.contexts if not report["contexts"][name]["observations"]]
            unlearnt = [name for name in document.activities if name not in own.model.activities]
            hidden = [*(n for n in unheard if self.hides(n, "")), *(n for n in unlearnt if self.hides("", n))]
            warnings += [f"{name} has not been trained, so Situa may not recognise it. Train it." for name in hidden]
        return list(dict.fromkeys(warnings))


@receiver(post_save, sender=Prescription)
def _carry_choices_over(instance: Prescription, created: bool, **signal: Any) -> None:
    """A private name that a new scenario lacks may be there under another. In doubt, the pause wins."""
    if not created or not (choices := Choices.objects.filter(patient=instance.patient_id).first()):
        return
    earlier = [own.scenario.document for own in instance.patient.prescriptions.exclude(pk=instance.pk).in_full()]
    for kind in _KINDS:
        chosen, names = getattr(choices, kind), getattr(instance.scenario.document, kind)
        if _not_in(chosen, names):
            chosen += _not_in(names, [*chosen, *(name for document in earlier for name in getattr(document, kind))])
    choices.save(update_fields=_KINDS)


def _not_in(names: Iterable[str], others: Iterable[str]) -> list[str]:
    known = matcher(others)
    return [name for name in names if name_key(name) not in known]


class PauseQuerySet(models.QuerySet["Pause"]):
    def running(self) -> Self:
        return self.filter(models.Q(end=None) | models.Q(end__gt=timezone.now()))

    def covering(self, start: datetime, end: datetime) -> Self:
        """Those that a window falls in, however late it is sent. A running one covers whatever is sent meanwhile."""
        return self.running() | self.filter(start__lte=end, end__gt=start)


class Pause(models.Model):
    patient = models.ForeignKey(User, models.CASCADE, related_name="pauses")
    start = models.DateTimeField(default=timezone.now)
    end = models.DateTimeField(null=True)  # None: until the patient resumes

    objects = PauseQuerySet.as_manager()

    def __str__(self) -> str:
        return f"Pause {self.pk}"

    @classmethod
    @transaction.atomic
    def begin(cls, patient: User, minutes: int | None) -> "Pause":
        """It takes the place of any that is running."""
        cls.resume(patient)
        now = timezone.now()
        return cls.objects.create(patient=patient, start=now, end=now + timedelta(minutes=minutes) if minutes else None)

    @classmethod
    def resume(cls, patient: User) -> None:
        cls.objects.filter(patient=patient).running().update(end=timezone.now())
