import hashlib
import secrets
import uuid

from django.db import models, transaction
from django.utils import timezone

from situa._jobs import Job, Status
from situa.accounts.models import User
from situa.scenarios.models import Prescription

_SECRET_BYTES = 24


def _stored_name(job: "RecordingJob", name: str) -> str:
    return f"recordings/{uuid.uuid4().hex}"


class RecordingJob(Job):
    """An uploaded file, to be classified. The row outlives the file, so that the same content is known again."""

    task = "situa.intake.tasks.classify"
    portable = False

    prescription = models.ForeignKey(Prescription, models.CASCADE, related_name="recording_jobs")
    name = models.CharField(max_length=255)
    digest = models.CharField(max_length=64)  # of the unpacked content, and of how it is to be read
    file = models.FileField(upload_to=_stored_name, blank=True)
    surroundings = models.FileField(upload_to=_stored_name, blank=True)
    sensor = models.CharField(max_length=100, blank=True)
    options = models.JSONField(default=dict)  # of ReadOptions
    given_start = models.DateTimeField(null=True)
    start = models.DateTimeField(null=True)
    end = models.DateTimeField(null=True)
    stream = models.CharField(max_length=64, blank=True)
    samples = models.CharField(max_length=64, blank=True)  # their digest, if only `given_start` dates them
    windows = models.PositiveIntegerField(null=True)
    warnings = models.JSONField(default=list)

    class Meta:
        constraints = (
            models.UniqueConstraint(
                fields=("prescription", "digest"), condition=~models.Q(status="failed"), name="one_job_per_recording"
            ),
        )

    def __str__(self) -> str:
        return f"Recording job {self.pk}"

    def delete_files(self) -> None:
        for own in (self.file, self.surroundings):
            own.delete(save=False)

    @classmethod
    def forget_files(cls) -> None:
        """Raw signal is kept only until its job has ended."""
        for job in cls.objects.filter(status__in=(Status.DONE, Status.FAILED)).exclude(file=""):
            job.delete_files()
            cls.objects.filter(pk=job.pk).update(file="", surroundings="")


class Phone(models.TextChoices):
    ANDROID = "android", "Android"
    IOS = "ios", "iPhone"
    IOS_STANDARDISED = "ios-standardised", "iPhone, with Standardise Units & Frames on"


def moves_of(prescription: Prescription) -> list[Prescription]:
    """The prescriptions that it was moved from and to, and itself, newest first."""
    moves = [prescription.latest()]
    while earlier := moves[-1].follows:
        moves.append(earlier)
    return moves


class PushUrlQuerySet(models.QuerySet["PushUrl"]):
    def of(self, prescription: Prescription) -> "PushUrlQuerySet":
        return self.filter(prescription__in=moves_of(prescription))


class PushUrl(models.Model):
    """The right to send Sensor Logger's pushes to one prescription, and to those it is moved to."""

    portable = False

    prescription = models.OneToOneField(Prescription, models.CASCADE, related_name="push_url")
    made_by = models.ForeignKey(User, models.CASCADE, related_name="+")
    digest = models.CharField(max_length=64, unique=True)
    sensor = models.CharField(max_length=100)  # where the phone is worn
    platform = models.CharField(max_length=20, choices=Phone, blank=True)  # as its maker stated
    created_at = models.DateTimeField(default=timezone.now)
    tested_at = models.DateTimeField(null=True)
    received_at = models.DateTimeField(null=True)
    problem = models.TextField(blank=True)  # why the newest message was refused

    objects = PushUrlQuerySet.as_manager()

    def __str__(self) -> str:
        return f"Push URL {self.pk}"

    @classmethod
    @transaction.atomic
    def issue(cls, prescription: Prescription, by: User, sensor: str, platform: str) -> tuple["PushUrl", str]:
        """In place of any earlier one. The secret is not kept."""
        Prescription.objects.select_for_update(no_key=True).values("pk").get(pk=prescription.pk)
        cls.objects.of(prescription).delete()
        secret = secrets.token_urlsafe(_SECRET_BYTES)
        fields = {"made_by": by, "digest": _digest(secret), "sensor": sensor, "platform": platform}
        return cls.objects.create(prescription=prescription, **fields), secret

    @classmethod
    def with_secret(cls, secret: str) -> "PushUrl | None":
        """It lapses once its maker no longer cares for the patient."""
        usable = cls.objects.filter(made_by__is_active=True, prescription__patient__is_active=True)
        url = usable.select_related("made_by", "prescription").filter(digest=_digest(secret)).first()
        visible = url and Prescription.objects.visible_to(url.made_by).filter(pk=url.prescription_id).exists()
        return url if visible else None

    def note(self, **fields: object) -> None:
        PushUrl.objects.filter(pk=self.pk).update(**fields)

    @property
    def assumes_iphone(self) -> bool:
        """Whether its newest recording showed no sign of its platform."""
        sessions = PushSession.objects.filter(
            prescription__in=moves_of(self.prescription), heard_at__gte=self.created_at
        )
        newest = sessions.filter(recipe__isnull=False).order_by("heard_at").last()
        return bool(newest and newest.assumed)


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


class PushSession(models.Model):
    """One recording of Sensor Logger's. All that cutting it into windows needs is here, so any process can carry on."""

    portable = False

    prescription = models.ForeignKey(Prescription, models.CASCADE, related_name="push_sessions")
    stream = models.CharField(max_length=64)
    sensor = models.CharField(max_length=100)
    platform = models.CharField(max_length=20, blank=True)  # what its URL states
    runs = models.JSONField(default=list)  # of messages received: see _runs.py
    awaited = models.BigIntegerField(default=0)  # the number of the first message that is still waited for
    heard_at = models.DateTimeField(default=timezone.now)
    straggler_at = models.DateTimeField(null=True)  # when a message last came after a successor
    android_seen = models.BooleanField(default=False)
    recipe = models.JSONField(null=True)
    ios_signs = models.BooleanField(default=False)
    assumed = models.BooleanField(default=False)  # nothing showed or stated its signs
    origin_s = models.FloatField(null=True)  # Unix time of the first window's start
    windows = models.BigIntegerField(default=0)  # cut so far
    partial = models.JSONField(default=dict)  # by number: how many samples a window had that may yet get more
    problem = models.TextField(blank=True)  # why it cannot be classified

    class Meta:
        constraints = (models.UniqueConstraint(fields=("prescription", "stream"), name="one_push_session"),)

    def __str__(self) -> str:
        return f"Push session {self.pk}"


class PushMessage(models.Model):
    """The acceleration of one message, until it is classified."""

    portable = False

    session = models.ForeignKey(PushSession, models.CASCADE, related_name="messages")
    number = models.BigIntegerField()
    first_s = models.FloatField()
    last_s = models.FloatField()
    samples = models.BinaryField()  # see _messages.py
    received_at = models.DateTimeField(default=timezone.now)
    placed = models.BooleanField(default=False)  # it is in every window cut so far that it belongs in

    def __str__(self) -> str:
        return f"Push message {self.pk}"
