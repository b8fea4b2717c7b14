from collections.abc import Iterable
from functools import cached_property
from typing import Self

from django.db import models, transaction
from django.urls import reverse
from django.utils import timezone

from situa.accounts.models import User
from situa.scenarios.models import Scenario
from situa.workbench._problems import Problem, check
from situa.workbench._sheet import Sheet
from situa_classifiers import Scenario as Document
from situa_classifiers._scenario_file import scenario_text, yaml_text
from situa_sensors import InputError
from situa_sensors._errors import quote


class Overtaken(Exception):
    """Someone has saved the draft since the revision that was worked on."""


class DraftQuerySet(models.QuerySet["Draft"]):
    def visible_to(self, user: User) -> Self:
        """An expert's own, and those shared with them."""
        if not (user.is_active and user.is_expert):
            return self.none()
        return self.filter(models.Q(owner=user) | models.Q(pk__in=user.shared_drafts.all()))


class Draft(models.Model):
    """The working copy of a scenario. It outlives publishing, and goes on to make the next version."""

    owner = models.ForeignKey(User, models.PROTECT, related_name="drafts")  # the author of its versions
    editors = models.ManyToManyField(User, related_name="shared_drafts", blank=True)
    sheet_json = models.TextField()
    revision = models.PositiveIntegerField(default=1)
    versions = models.ManyToManyField(Scenario, related_name="drafts")
    saved_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    saved_at = models.DateTimeField(default=timezone.now)

    objects = DraftQuerySet.as_manager()

    def __str__(self) -> str:
        return self.sheet.name.strip() or "Untitled scenario"

    def get_absolute_url(self) -> str:
        return reverse("draft", args=[self.pk])

    @cached_property
    def sheet(self) -> Sheet:
        return Sheet.model_validate_json(self.sheet_json)

    @property
    def problems(self) -> list[Problem]:
        return self._checked[1]

    @property
    def is_published(self) -> bool:
        """Whether it says just what its latest version says."""
        latest = self.latest_version()
        return latest is not None and latest.document == self._checked[0]

    @cached_property
    def _checked(self) -> tuple[Document | None, list[Problem]]:
        return check(self.sheet)

    @classmethod
    def begin(cls, owner: User, sheet: Sheet) -> "Draft":
        return cls.objects.create(owner=owner, saved_by=owner, sheet_json=sheet.model_dump_json())

    def document(self) -> Document:
        """The scenario as it stands. Raises InputError if it is not one yet."""
        document, problems = self._checked
        if document is None:
            raise InputError(f"The draft is not finished. {' '.join(problem.text for problem in problems[:5])}")
        return document

    def text(self) -> str:
        """As a scenario file. If it is unfinished, reading the file will say so."""
        document = self._checked[0]
        return scenario_text(document) if document else yaml_text(self.sheet.fields())

    def share_with(self, experts: Iterable[User]) -> None:
        self.editors.set([expert for expert in experts if expert != self.owner])

    def latest_version(self) -> Scenario | None:
        """The version that publishing would follow, which `situa prescribe` may have published meanwhile."""
        names = self.versions.values("name")
        return Scenario.objects.filter(author=self.owner_id, name__in=names).order_by("pk").last()

    def revised(self, sheet: Sheet, revision: int, by: User) -> "Draft":
        """The draft with this sheet in place of that revision. Raises Overtaken."""
        unchanged = Draft.objects.filter(pk=self.pk, revision=revision)
        fields = {"sheet_json": sheet.model_dump_json(), "saved_by": by, "saved_at": timezone.now()}
        with transaction.atomic():
            if not unchanged.update(revision=revision + 1, **fields):
                raise Overtaken
            return Draft.objects.get(pk=self.pk)

    @transaction.atomic
    def publish(self, revision: int) -> Scenario:
        """Publish the revision that the expert has read. Raises Overtaken or InputError."""
        own = Draft.objects.select_for_update().get(pk=self.pk)
        if own.revision != revision:
            raise Overtaken
        document = own.document()
        # A namesake would become the next version of another scenario, and be offered to that one's patients.
        namesakes = Scenario.objects.filter(author=own.owner_id, name=document.name)
        if namesakes.exists() and not own.versions.filter(name=document.name).exists():
            raise InputError(
                f"There is already a scenario called {quote(document.name)}. Give this one another name, or open "
                "that one and edit it."
            )
        version = Scenario.publish(document, own.owner)
        own.versions.add(version)
        return version
