from collections.abc import Mapping
from typing import Any

from django.db import models, transaction
from django.utils import timezone

from situa.accounts.models import User
from situa.goals._fitting import read_goals, read_rules, still_fitting
from situa.scenarios.models import Prescription
from situa_classifiers.totals._settings import Goal
from situa_sensors import InputError


class Overtaken(Exception):
    """Someone has made a change since the revision that was read."""


class Adjustment(models.Model):
    """Where one patient's goals and alert rules differ from their scenario's."""

    prescription = models.OneToOneField(Prescription, models.CASCADE, primary_key=True, related_name="adjustment")
    goals = models.JSONField(null=True)  # in place of the scenario's; None keeps those
    alerts = models.JSONField(default=dict)  # only the rules that differ
    by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # None: nobody has changed anything
    changed_at = models.DateTimeField(default=timezone.now)
    revision = models.PositiveIntegerField(default=0)
    awaiting_history = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"Adjustment of prescription {self.pk}"

    @classmethod
    def await_history(cls, prescription: Prescription, awaiting: bool) -> None:
        """While past results are being loaded, what is missing means nothing, so the rules that judge it wait."""
        cls.objects.update_or_create(prescription=prescription, defaults={"awaiting_history": awaiting})

    @classmethod
    @transaction.atomic
    def make(cls, prescription: Prescription, by: User, fields: Mapping[str, Any]) -> None:
        """`fields` may hold `goals` and `alerts` as JSON values, None for the scenario's, and the `revision` last read.

        Raises InputError or Overtaken.
        """
        if Prescription.objects.select_for_update().get(pk=prescription.pk).ended_at:
            raise InputError("That prescription has ended or been moved. Adjust the patient's present one.")
        own, scenario = cls.objects.get_or_create(prescription=prescription)[0], prescription.scenario.document
        if fields.get("revision", own.revision) != own.revision:
            raise Overtaken(f"{own.by or 'Someone'} changed these meanwhile. Reload, then make your change again.")
        before = own.goals, own.alerts
        if "goals" in fields:
            goals = scenario.goals if fields["goals"] is None else read_goals(fields["goals"], scenario)
            own.goals = None if goals == scenario.goals else [goal.model_dump() for goal in goals]
        if "alerts" in fields and fields["alerts"] is None:
            own.alerts = {}
        elif "alerts" in fields:
            rules = read_rules(fields["alerts"], scenario.alerts.model_copy(update=own.alerts))
            # One that was set for this patient stays theirs, even in a version that happens to agree.
            kept = own.alerts.items()
            own.alerts = {name: to for name, to in rules if to != getattr(scenario.alerts, name) or (name, to) in kept}
        if (own.goals, own.alerts) != before:
            own.by, own.changed_at, own.revision = by, timezone.now(), own.revision + 1
            own.save(update_fields=("goals", "alerts", "by", "changed_at", "revision"))

    @classmethod
    def carry_over(cls, old: Prescription, new: Prescription) -> None:
        """The rules, and the goals that still fit. If none does, the new version's goals hold."""
        if not (own := cls.objects.filter(prescription=old).exclude(by=None).first()):
            return
        goals = own.goals
        if goals:
            pairs = still_fitting(map(Goal.model_validate, goals), new.scenario.document)
            goals = [goal.model_dump() for _, goal in pairs if goal] or None
        cls.objects.create(prescription=new, goals=goals, alerts=own.alerts, by=own.by, changed_at=own.changed_at)

    def left_behind(self) -> list[Goal]:
        """The patient's own goals that did not fit this version, until someone has adjusted it."""
        if self.revision or not (old := Adjustment.objects.filter(pk=self.prescription.follows_id or 0).first()):
            return []
        pairs = still_fitting(map(Goal.model_validate, old.goals or ()), self.prescription.scenario.document)
        return [goal for goal, now in pairs if now is None]
