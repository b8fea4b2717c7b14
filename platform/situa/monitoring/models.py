from datetime import datetime, timedelta

from django.db import models, transaction
from django.utils import timezone

from situa.scenarios.models import Prescription
from situa.training._trained import loaded
from situa.training.models import TrainedModel
from situa_classifiers import Explanation, Vote, explain
from situa_classifiers import Result as Answer
from situa_classifiers._result import kept_rows
from situa_classifiers._scenario import PAUSED, UNKNOWN
from situa_client._messages import ResultMessage, VoteMessage

_HEARD_KEPT = timedelta(days=1)
# Few enough that windows do not wait for the write lock.
_FORGOTTEN_AT_ONCE = 1000


class Stream(models.Model):
    """One run of a client. The monitor's memory is stored with each result, so any process can carry on."""

    prescription = models.ForeignKey(Prescription, models.CASCADE, related_name="streams")
    name = models.CharField(max_length=64)  # the client's
    started_at = models.DateTimeField()  # zero on the monitor's clock
    last_seq = models.BigIntegerField(default=-1)
    state = models.JSONField(default=dict)

    class Meta:
        constraints = (models.UniqueConstraint(fields=("prescription", "name"), name="one_stream_per_name"),)

    def __str__(self) -> str:
        return self.name


class Result(models.Model):
    # The stream names the prescription too. It is repeated here so that a day is one range of one index.
    prescription = models.ForeignKey(Prescription, models.CASCADE, related_name="results", db_index=False)
    stream = models.ForeignKey(Stream, models.CASCADE, related_name="results", db_index=False)
    seq = models.BigIntegerField()
    start = models.DateTimeField()
    end = models.DateTimeField()
    context = models.CharField(max_length=100)
    activity = models.CharField(max_length=100, blank=True)  # empty for surroundings alone
    confidence = models.FloatField()
    sensors = models.TextField(blank=True)  # joined by ;
    runner_up = models.CharField(max_length=100, blank=True)
    steps = models.PositiveIntegerField(null=True)  # None: not measured
    cadence_spm = models.FloatField(null=True)
    enmo_mg = models.FloatField(null=True)
    repetitions = models.PositiveIntegerField(null=True)  # None: nothing was being counted
    tempo_per_min = models.FloatField(null=True)
    likeness = models.FloatField(null=True)
    falls = models.JSONField(null=True)  # seconds from `start`, which may be before it; None if there were none
    context_confidence = models.FloatField(default=0)
    votes = models.JSONField(null=True)  # a list of [member, context, share, age in seconds]
    devices = models.JSONField(null=True)  # each sensor's state and battery, when the client reported them
    features = models.BinaryField(default=b"")  # what explaining or correcting it needs. The samples are not kept.
    model = models.ForeignKey(TrainedModel, models.PROTECT, related_name="+", db_index=False)
    received_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = (models.UniqueConstraint(fields=("stream", "seq"), name="one_result_per_window"),)
        indexes = (
            models.Index(fields=("prescription", "start"), name="results_by_time"),
            models.Index(fields=("prescription", "id"), name="results_by_arrival"),
        )

    def __str__(self) -> str:
        return f"Result {self.pk}"

    @staticmethod
    def erase(results: "models.QuerySet[Result]") -> None:
        """Make them what they would have been during a pause. A fall that was reported stays."""
        chosen = Result.objects.filter(pk__in=list(results.values_list("pk", flat=True)))
        Heard.objects.filter(result__in=chosen).delete()
        counted = ("repetitions", "tempo_per_min", "likeness")
        nothing = dict.fromkeys(("steps", "cadence_spm", "enmo_mg", "votes", *counted))
        chosen.update(
            context=UNKNOWN,
            activity=PAUSED,
            confidence=0,
            context_confidence=0,
            sensors="",
            runner_up="",
            features=b"",
            **nothing,
        )

    @property
    def fall_times(self) -> list[datetime]:
        return [self.start + timedelta(seconds=fall_s) for fall_s in self.falls or ()]

    def explanation(self) -> Explanation:
        """In the terms of the model that gave it."""
        model = loaded(self.prescription, self.model_id)
        row = kept_rows(model, bytes(self.features))[0] if self.features else None
        sensors = tuple(self.sensors.split(";"))
        answer = (self.context, self.activity or None, self.confidence, sensors, self.runner_up or None)
        found = Answer(None, None, *answer, _row=row, repetitions=self.repetitions, likeness=self.likeness)
        return explain(model, found)

    def message(self, *, repeat: bool = False, moved_to: int | None = None) -> ResultMessage:
        return ResultMessage(
            id=self.pk,
            stream=self.stream.name,
            seq=self.seq,
            start=self.start,
            end=self.end,
            context=self.context,
            activity=self.activity or None,
            confidence=self.confidence,
            sensors=self.sensors.split(";") if self.sensors else [],
            runner_up=self.runner_up or None,
            steps=self.steps,
            cadence_spm=self.cadence_spm,
            enmo_mg=self.enmo_mg,
            falls=self.fall_times,
            context_confidence=self.context_confidence,
            votes=[VoteMessage(**Vote(*vote)._asdict()) for vote in self.votes or ()],
            devices=self.devices,
            model=self.model_id,
            received_at=self.received_at,
            repetitions=self.repetitions,
            tempo_per_min=self.tempo_per_min,
            likeness=self.likeness,
            repeat=repeat,
            moved_to=moved_to,
        )


class Heard(models.Model):
    """The surroundings that came with a result, as hashes and features. A corrected context learns from them."""

    result = models.OneToOneField(Result, models.CASCADE, primary_key=True, related_name="heard")
    surroundings = models.JSONField()
    received_at = models.DateTimeField(default=timezone.now, db_index=True)

    def __str__(self) -> str:
        return f"Heard with result {self.pk}"

    @classmethod
    def forget_old(cls) -> None:
        old = cls.objects.filter(received_at__lt=timezone.now() - _HEARD_KEPT)
        while old.exists():
            with transaction.atomic():
                cls.objects.filter(pk__in=old.values("pk")[:_FORGOTTEN_AT_ONCE]).delete()
