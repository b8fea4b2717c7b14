from typing import Self

from django.db import models, transaction
from django.utils import timezone

from situa.accounts.models import User
from situa.scenarios.models import Prescription
from situa_classifiers import Scenario

# Of the text in clients/web/consent.js. Raising it makes every patient agree again.
TEXT_VERSION = 1


def collected_for(scenario: Scenario) -> list[str]:
    """What a phone may collect for a scenario."""
    wanted = {
        "motion": bool(scenario.sensors),
        "time": True,
        "sound": any(member.startswith("sound") for member in scenario.committee),
        "location": scenario.uses_location,
        "labels": True,
    }
    return [kind for kind, used in wanted.items() if used]


class ConsentQuerySet(models.QuerySet["Consent"]):
    def standing_for(self, prescription: Prescription) -> Self:
        """Those not withdrawn, for any version of its scenario."""
        return self.filter(
            prescription__patient=prescription.patient_id,
            prescription__scenario__name=prescription.scenario.name,
            withdrawn_at=None,
        )


class Consent(models.Model):
    """A patient's agreement to what their phone collects. A withdrawn one is kept, as the record of it."""

    prescription = models.ForeignKey(Prescription, models.CASCADE, related_name="consents")
    text_version = models.PositiveSmallIntegerField()
    collected = models.JSONField()
    agreed_at = models.DateTimeField(default=timezone.now)
    withdrawn_at = models.DateTimeField(null=True)

    objects = ConsentQuerySet.as_manager()

    def __str__(self) -> str:
        return f"Consent {self.pk}"

    @classmethod
    def covering(cls, prescription: Prescription) -> "Consent | None":
        """One given for another version counts, unless this version collects more."""
        needed = set(collected_for(prescription.scenario.document))
        standing = cls.objects.standing_for(prescription).filter(text_version=TEXT_VERSION).order_by("pk")
        return next((own for own in standing if needed <= set(own.collected)), None)

    @classmethod
    @transaction.atomic
    def give(cls, prescription: Prescription) -> None:
        User.objects.select_for_update().get(pk=prescription.patient_id)
        if not cls.covering(prescription):
            collected = collected_for(prescription.scenario.document)
            cls.objects.create(prescription=prescription, text_version=TEXT_VERSION, collected=collected)

    @classmethod
    def withdraw(cls, prescription: Prescription) -> None:
        cls.objects.standing_for(prescription).update(withdrawn_at=timezone.now())
