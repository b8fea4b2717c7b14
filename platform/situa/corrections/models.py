from datetime import datetime, timedelta
from functools import reduce
from operator import or_

from django.db import models, transaction
from django.utils import timezone

from situa.accounts.models import User
from situa.monitoring.models import Result
from situa.privacy.models import Choices, Pause
from situa.scenarios.models import Prescription
from situa.training._trained import loaded
from situa_classifiers import Model, Monitor, correct_context
from situa_classifiers._result import corrected, kept_rows
from situa_classifiers._scenario import NOT_WORN, PAUSED
from situa_sensors import InputError, Surroundings

# With no times given, a correction is of this much of the newest results: about one scan, and a few windows.
_JUST_NOW = timedelta(seconds=30)
# An hour of 4 s windows. A longer stretch is thinned to it, so that one night does not outweigh all the training.
_MOST_WINDOWS_LEARNT = 900


class Correction(models.Model):
    """What a stretch of results really was. The results keep their answers, unless it was something private."""

    prescription = models.ForeignKey(Prescription, models.CASCADE, related_name="corrections")
    start = models.DateTimeField()
    end = models.DateTimeField()
    context = models.CharField(max_length=100, blank=True)
    activity = models.CharField(max_length=100, blank=True)
    windows = models.PositiveIntegerField()
    features = models.BinaryField()  # of those windows, joined
    surroundings = models.JSONField(default=list)
    private = models.BooleanField(default=False)  # only the patient sees it
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"Correction {self.pk}"

    @classmethod
    @transaction.atomic
    def make(
        cls,
        prescription: Prescription,
        by: User,
        start: datetime | None = None,
        end: datetime | None = None,
        activity: str = "",
        context: str = "",
        must_teach: bool = True,
    ) -> "Correction":
        """Learn from the results whose middle lies in the stretch. Making the same one again changes nothing.

        Unless it `must_teach`, the label is put right even where nothing is left to learn from, and may be `not_worn`.
        """
        own = Prescription.objects.select_for_update().get(pk=prescription.pk)
        scenario, newest = own.scenario.document, own.results.order_by("pk").last()
        taken_off = activity == NOT_WORN and not must_teach
        activity = activity if taken_off else activity and scenario.activity_named(activity)
        context = context and scenario.context_named(context)
        if newest is None or own.model is None:
            raise InputError("There are no results to correct yet. Start monitoring first.")
        if start is None or end is None:
            start, end = newest.end - _JUST_NOW, newest.end
        if by == own.patient and Pause.objects.filter(patient=by).running().exists() and end >= newest.end:
            raise InputError("Monitoring is paused, so there is nothing to correct. Resume it first.")
        near = own.results.filter(end__gt=start, start__lt=end) | own.results.filter(
            start__range=(start, end), end=models.F("start")
        )
        hidden = by == own.patient and Choices.of(by).hides(context, activity)
        private = hidden or (by == own.patient and near.filter(activity=PAUSED).exists())
        fields = {"start": start, "end": end, "activity": activity, "context": context, "private": private}
        if same := own.corrections.filter(**fields).first():
            return same

        half = timedelta(seconds=scenario.window_s / 2)
        within = models.Q(middle__range=(start, end)) | models.Q(start=models.F("end"))
        results = near.alias(middle=models.F("start") + half).filter(within).order_by("start", "pk")
        if last_stored := results.order_by("pk").last():  # a file that was played twice counts once
            results = results.filter(stream=last_stored.stream_id)
        rows = [bytes(row) for row in results.values_list("features", flat=True) if row and activity]
        rows = [] if taken_off else rows if must_teach else rows[:: len(rows) // (_MOST_WINDOWS_LEARNT + 1) + 1]
        heard = [
            seen for own in results.exclude(heard=None).values_list("heard__surroundings", flat=True) for seen in own
        ]
        if must_teach and activity and not rows:
            raise InputError("No motion was classified between `start` and `end`. Take them from the results.")
        if must_teach and context and not heard and not results.filter(pk=newest.pk).exists():
            raise InputError("No surroundings are kept from between `start` and `end`. They are kept for a day.")
        correction = cls.objects.create(
            **fields,
            prescription=own,
            by=by,
            windows=results.count(),
            features=b"".join(rows),
            surroundings=heard if context else [],
        )
        overlapping = own.corrections.filter(start__lt=end, end__gt=start).exclude(pk=correction.pk)
        kinds = reduce(or_, [~models.Q(**{kind: ""}) for kind in ("activity", "context") if fields[kind]])
        # The newer word on a stretch stands, and of a stretch that is erased no other word stays.
        if (overlapping if hidden else overlapping.filter(kinds, private=private)).delete()[0]:
            learn_afresh(own)
        else:
            own.model.use([correction])
        of_the_present = results.filter(pk=newest.pk).exists()
        if hidden:
            own.streams.filter(pk__in=near.filter(seq=models.F("stream__last_seq")).values("stream")).update(state={})
            Result.erase(near)
        if context and of_the_present:
            _tell_stream(own, newest, context)
        return correction

    @transaction.atomic
    def withdraw(self) -> None:
        own = Prescription.objects.select_for_update().get(pk=self.prescription_id)
        self.delete()
        learn_afresh(own)

    @property
    def learnt(self) -> bool:
        """If not, it only puts a label right."""
        return bool(self.features or self.surroundings)

    def taught_to(self, model: Model) -> Model:
        if self.activity and self.features and model._activity_model:
            model = corrected(model, kept_rows(model, bytes(self.features)), self.activity)
        if self.surroundings:
            model = correct_context(model, map(Surroundings.model_validate, self.surroundings), self.context)
        return model


def learn_afresh(prescription: Prescription) -> None:
    if prescription.model and (trained := prescription.model.job.model):
        trained.use(trained.job.corrections_to_learn())


def _tell_stream(prescription: Prescription, newest: Result, context: str) -> None:
    """A correction of the present holds from the stream's next window, without waiting for another scan."""
    prescription.refresh_from_db()
    assert prescription.model_id
    stream, privacy = newest.stream, Choices.of(prescription.patient).privacy
    monitor = Monitor(loaded(prescription, prescription.model_id), state=stream.state, privacy=privacy)
    monitor.correct_context(context, (newest.end - stream.started_at).total_seconds())
    stream.state = monitor.state
    stream.save(update_fields=("state",))
