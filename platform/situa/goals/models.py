from django.db import models
from django.utils import timezone

from situa.accounts.models import User
from situa.scenarios.models import Prescription


class Adjustment(models.Model):
    """Where one patient's goals and alert rules differ from their scenario's."""

    prescription = models.OneToOneField(Prescription, models.CASCADE, primary_key=True, related_name="adjustment")
    goals = models.JSONField(null=True)  # in place of the scenario's; None keeps those
    alerts = models.JSONField(default=dict)  # only the rules that differ
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    changed_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"Adjustment of prescription {self.pk}"
