from typing import Any

from django.db import models
from django.db.models.signals import post_delete, post_save
from django.dispatch import receiver

from situa.accounts.models import User
from situa.corrections.models import Correction
from situa.scenarios.models import Prescription


class Block(models.Model):
    """A quarter of an hour of one patient. A new window costs only this much counting, however long the day is."""

    patient = models.ForeignKey(User, models.CASCADE, related_name="+", db_index=False)
    number = models.IntegerField()  # quarters since 1970
    stretches = models.JSONField()
    falls_ms = models.JSONField()
    postures = models.JSONField()  # that the scenarios in use could tell
    stale = models.BooleanField(default=False)  # a correction has changed it

    class Meta:
        constraints = (models.UniqueConstraint(fields=("patient", "number"), name="one_block_per_quarter"),)
        indexes = (models.Index(fields=("patient",), condition=models.Q(stale=True), name="stale_blocks"),)

    def __str__(self) -> str:
        return f"Block {self.pk}"


class Day(models.Model):
    """From the patient's midnight to the next."""

    patient = models.ForeignKey(User, models.CASCADE, related_name="+", db_index=False)
    date = models.DateField()
    totals = models.JSONField()
    stale = models.BooleanField(default=False, db_default=False)  # its blocks have changed
    added_at = models.DateTimeField(null=True)

    class Meta:
        constraints = (models.UniqueConstraint(fields=("patient", "date"), name="one_day_per_date"),)
        indexes = (models.Index(fields=("patient",), condition=models.Q(stale=True), name="stale_days"),)

    def __str__(self) -> str:
        return f"Day {self.pk}"


class Counted(models.Model):
    """How far a prescription's results have been counted. Their ids rise in the order that they were committed."""

    prescription = models.OneToOneField(Prescription, models.CASCADE, primary_key=True, related_name="counted")
    result_id = models.BigIntegerField(default=0)
    time_zone = models.CharField(max_length=64)  # that the days were cut in
    changed_at = models.DateTimeField(null=True)  # when it was last counted, or a counted result was changed

    def __str__(self) -> str:
        return f"Counted to result {self.result_id}"


@receiver((post_save, post_delete), sender=Correction)
def _count_again(instance: Correction, **signal: Any) -> None:
    from situa.totals._counting import count_again

    if patient := User.objects.filter(prescriptions=instance.prescription_id).first():
        count_again(patient, instance.start, instance.end)
