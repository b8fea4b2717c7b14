from django.db import models
from django.utils import timezone

from situa.accounts.models import User
from situa.scenarios.models import Prescription


class Adjustment(models.Model):
    """Where one patient's goals and alert rules differ from their scenario's."""

    prescription = models.OneToOneField(Prescription, models.CASCADE, primary_key=True, related_name="adjustment")
    goals = models.JSONField(null=True)  # in place of the scenario's; None keeps those
    alerts = models.JSONField(default=dict)  # only the rules that differ
    by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # None: nobody has changed anything
    changed_at = models.DateTimeField(default=timezone.now)
    awaiting_history = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"Adjustment of prescription {self.pk}"

    @classmethod
    def await_history(cls, prescription: Prescription, awaiting: bool) -> None:
        """While past results are being loaded, what is missing means nothing, so the rules that judge it wait."""
        cls.objects.update_or_create(prescription=prescription, defaults={"awaiting_history": awaiting})
