from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models, transaction
from django.urls import reverse
from django.utils import timezone

from situa.accounts.models import User
from situa_classifiers import Scenario as Document
from situa_classifiers import read_scenario
from situa_classifiers._scenario_file import example_files

if TYPE_CHECKING:
    from situa.training.models import TrainedModel

MAX_KEEP_RAW_DAYS = 36_500


class ScenarioQuerySet(models.QuerySet["Scenario"]):
    def visible_to(self, user: User) -> Self:
        """Those prescribed to someone they see. An expert also sees their own, a shared draft's, and the examples."""
        visible = models.Q(pk__in=Prescription.objects.visible_to(user).values("scenario"))
        if user.is_expert:
            shared = Scenario.objects.filter(drafts__editors=user)
            visible |= models.Q(author=user) | models.Q(author=None) | models.Q(pk__in=shared)
        return self.filter(visible)


class Scenario(models.Model):
    """One version of a scenario. It never changes: results and models refer to it."""

    name = models.CharField(max_length=100)
    version = models.PositiveIntegerField()
    author = models.ForeignKey(User, models.PROTECT, null=True, related_name="scenarios")  # None: an example
    # Text, not a JSON column: PostgreSQL would reorder the contexts. Defaults are written out, so they cannot drift.
    document_json = models.TextField()
    created_at = models.DateTimeField("published", default=timezone.now)

    objects = ScenarioQuerySet.as_manager()

    class Meta:
        constraints = (models.UniqueConstraint(fields=("author", "name", "version"), name="one_scenario_version"),)

    def __str__(self) -> str:
        return f"{self.name} (version {self.version})"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise ValueError("A scenario version cannot change. Publish a new one.")
        super().save(*args, **kwargs)

    @cached_property
    def document(self) -> Document:
        return Document.model_validate_json(self.document_json)

    def versions(self) -> ScenarioQuerySet:
        """This one and its author's others of the same name."""
        return Scenario.objects.filter(author=self.author_id, name=self.name)

    @classmethod
    @transaction.atomic
    def publish(cls, document: Document, author: User | None) -> "Scenario":
        """The author's next version under this name, or their latest if nothing has changed."""
        if author:
            User.objects.select_for_update().get(pk=author.pk)  # two at once must not take one number
        text = document.model_dump_json()
        latest = cls.objects.filter(author=author, name=document.name).order_by("version").last()
        if latest and latest.document_json == text:
            return latest
        version = latest.version + 1 if latest else 1
        return cls.objects.create(name=document.name, version=version, author=author, document_json=text)

    @classmethod
    def publish_examples(cls) -> list["Scenario"]:
        return [cls.publish(read_scenario(path), None) for path in example_files()]


class PrescriptionQuerySet(models.QuerySet["Prescription"]):
    def visible_to(self, user: User) -> Self:
        return self.filter(patient__in=User.objects.visible_to(user))

    def active(self) -> Self:
        return self.filter(ended_at=None)

    def monitored(self) -> Self:
        """The active ones, and those that were moved and go on monitoring until the new one has a result."""
        standing_in = self.model.objects.filter(
            followed_by__isnull=False, followed_by__ended_at=None, followed_by__streams=None, streams__isnull=False
        )
        return self.filter(models.Q(ended_at=None) | models.Q(pk__in=standing_in))

    def in_full(self) -> Self:
        """With what lists and pages show of each, but without the bulk of its model."""
        return self.select_related("patient", "scenario", "prescribed_by", "model").defer("model__document_json")

    def end(self) -> int:
        """No more training, and no window recorded after now is stored. The results stay."""
        return self.active().update(ended_at=timezone.now())


class Prescription(models.Model):
    patient = models.ForeignKey(User, models.PROTECT, related_name="prescriptions")
    scenario = models.ForeignKey(Scenario, models.PROTECT, related_name="prescriptions")
    prescribed_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    model: "models.ForeignKey[TrainedModel | None]" = models.ForeignKey(
        "training.TrainedModel", models.PROTECT, null=True, related_name="+"
    )  # the one in use
    created_at = models.DateTimeField("prescribed", default=timezone.now)
    ended_at = models.DateTimeField("ended", null=True)
    shared_at = models.DateTimeField(null=True)  # when the patient agreed to help train others on the scenario
    follows = models.OneToOneField("self", models.PROTECT, null=True, related_name="followed_by")  # it was moved from
    keep_raw_days = models.PositiveIntegerField(
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(MAX_KEEP_RAW_DAYS)],
        help_text="Raw signal is deleted this many days after it arrives. Null keeps it until the patient is erased.",
    )

    objects = PrescriptionQuerySet.as_manager()

    def __str__(self) -> str:
        return f"{self.scenario.name} for {self.patient}"

    def get_absolute_url(self) -> str:
        return reverse("day", args=[self.pk])

    def latest(self) -> "Prescription":
        """Where its moves have led: itself, if it was never moved."""
        latest = self
        while latest.ended_at and (following := Prescription.objects.filter(follows=latest).first()):
            latest = following
        return latest

    def accepts(self, recorded_at: datetime) -> bool:
        """Whether a window of that time is stored. A move ends nothing for a client that has yet to hear of it."""
        ended_at = self.latest().ended_at
        return ended_at is None or recorded_at < ended_at

    @transaction.atomic
    def keep_raw_for(self, days: int | None) -> None:
        """It holds along all its moves, which share their recordings."""
        own: Prescription | None = self.latest()
        while own:
            Prescription.objects.filter(pk=own.pk).update(keep_raw_days=days)
            own = own.follows
        self.keep_raw_days = days

    @transaction.atomic
    def share_training(self, agreed: bool) -> None:
        self.shared_at = (self.shared_at or timezone.now()) if agreed else None
        self.save(update_fields=("shared_at",))
        if not agreed:
            self.scenario.populations.all().delete()
            if self.follows:  # the same recordings
                self.follows.share_training(False)
