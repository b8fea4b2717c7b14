import hashlib
import secrets
from collections.abc import Iterable
from datetime import timedelta
from typing import NamedTuple, Self

from django.db import models, transaction
from django.utils import timezone
from django.utils.text import slugify
from django.utils.translation import gettext

from situa.accounts.models import Role, User
from situa.prescribing._moving import prescribe
from situa.scenarios.models import Scenario
from situa.signin.models import Authenticator

# Long enough for a letter to arrive.
LIFETIME = timedelta(days=7)
_USERNAME_LETTERS = 20


class Unusable(Exception):
    """Why a link signs nobody in, in words for the patient."""


class Issued(NamedTuple):
    invitation: "Invitation"
    secret: str  # it cannot be had again


class InvitationQuerySet(models.QuerySet["Invitation"]):
    def visible_to(self, user: User) -> Self:
        return self.filter(patient__in=User.objects.visible_to(user))

    def open(self) -> Self:
        """A link is worth no more than its sender's right to the patient."""
        return self.filter(
            used_at=None,
            revoked_at=None,
            expires_at__gt=timezone.now(),
            patient__role=Role.PATIENT,
            patient__is_active=True,
            patient__carers=models.F("invited_by"),
            invited_by__is_active=True,
        )

    def revoke(self) -> int:
        return self.filter(used_at=None, revoked_at=None).update(revoked_at=timezone.now())


class Invitation(models.Model):
    """A link that signs a patient in once. Only a hash of its secret is kept."""

    patient = models.ForeignKey(User, models.CASCADE, related_name="invitations")
    invited_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    digest = models.CharField(max_length=64, unique=True)
    form_key = models.CharField(max_length=64, blank=True)  # of the form that added the patient, in case it comes twice
    created_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField()
    used_at = models.DateTimeField(null=True)
    revoked_at = models.DateTimeField(null=True)

    objects = InvitationQuerySet.as_manager()

    def __str__(self) -> str:
        return f"Invitation {self.pk}"

    @property
    def state(self) -> str:
        if self.used_at:
            return "used"
        if Invitation.objects.open().filter(pk=self.pk).exists():
            return "open"
        return "expired" if not self.revoked_at and self.expires_at <= timezone.now() else "revoked"

    @classmethod
    @transaction.atomic
    def add_patient(
        cls, by: User, name: str, time_zone: str, team: Iterable[User], scenario: Scenario | None, form_key: str = ""
    ) -> Issued:
        """A new patient in the care of `by` and the team, with no password yet."""
        User.objects.select_for_update().get(pk=by.pk)
        sent_before = cls.objects.visible_to(by).filter(invited_by=by, form_key=form_key, patient__first_name=name)
        if form_key and (earlier := sent_before.first()):
            return cls.issue(earlier.patient, by)
        patient = User.objects.create_user(_free_username(name), first_name=name, time_zone=time_zone)
        patient.carers.set([by, *team])
        if scenario:
            prescribe(scenario, [patient], by)
        return cls.issue(patient, by, form_key)

    @classmethod
    @transaction.atomic
    def issue(cls, patient: User, by: User, form_key: str = "") -> Issued:
        """It takes the place of any link of theirs that is unused."""
        User.objects.select_for_update().get(pk=patient.pk)
        cls.objects.filter(patient=patient).revoke()
        secret, expires_at = secrets.token_urlsafe(24), timezone.now() + LIFETIME
        fields = {"digest": _digest(secret), "expires_at": expires_at, "form_key": form_key}
        return Issued(cls.objects.create(patient=patient, invited_by=by, **fields), secret)

    @classmethod
    def behind(cls, link: str) -> "Invitation":
        """The open invitation of a link, or of its secret alone. Looking does not use it up. Raises Unusable."""
        found = cls.objects.select_related("patient").filter(digest=_digest(link.rpartition("#")[2].strip())).first()
        if found is None:
            raise Unusable(
                gettext("This link is not complete. Open it again from your message, or scan the code again.")
            )
        if (state := found.state) != "open":
            raise Unusable(_why_not(state))
        return found

    @transaction.atomic
    def accept(self, password: str = "") -> User:
        """Use it up, and return the patient to sign in. Of two at once, one gets Unusable."""
        patient = User.objects.select_for_update().get(pk=self.patient_id)
        if Authenticator.of(patient):  # they were staff once, and a link must not stand in for their code
            raise Unusable(gettext("This account uses two-step sign-in. Ask an administrator to turn that off."))
        still_open = Invitation.objects.open().filter(pk=self.pk)
        if not Invitation.objects.filter(pk__in=still_open, used_at=None).update(used_at=timezone.now()):
            self.refresh_from_db()
            raise Unusable(_why_not(self.state))
        if password:
            patient.set_password(password)
            patient.save(update_fields=("password",))
        return patient


def _why_not(state: str) -> str:
    return {
        "used": gettext("This link has already been used. Each link works only once."),
        "expired": gettext("This link has expired. Each link works for %(days)s days.") % {"days": LIFETIME.days},
        "revoked": gettext("This link was cancelled, or a newer one has taken its place."),
    }[state]


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _free_username(name: str) -> str:
    """Always with a number, so that it does not tell whether someone else's patient has that name."""
    stem = slugify(name)[:_USERNAME_LETTERS].strip("-_") or "patient"
    while User.objects.filter(username=(username := f"{stem}-{secrets.randbelow(90_000) + 10_000}")).exists():
        pass
    return username
