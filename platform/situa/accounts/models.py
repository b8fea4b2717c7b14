import hashlib
import hmac
import secrets
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, ClassVar, Self, cast
from zoneinfo import ZoneInfo, available_timezones

import tzlocal
from django.conf import settings
from django.contrib.auth.models import AbstractUser, UserManager
from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.http import HttpRequest
from django.utils import timezone

# A token's last use is noted at most this often, so that reading does not mean writing.
_USE_NOTED_EVERY = timedelta(minutes=5)
_SHOWN_CHARACTERS = 12
SERVICE_NAME_CHARACTERS = 80  # it stands in a line of the audit log


class Role(models.TextChoices):
    EXPERT = "expert"
    CLINICIAN = "clinician"
    PATIENT = "patient"


def server_time_zone() -> str:
    try:
        return str(ZoneInfo(tzlocal.get_localzone_name()))
    except (LookupError, ValueError, TypeError):
        return "UTC"


def validate_time_zone(name: str) -> None:
    if name not in available_timezones():
        raise ValidationError("Give a time zone by its city, such as Europe/Madrid.")


def _new_salt() -> str:
    return secrets.token_hex(16)


class UserQuerySet(models.QuerySet["User"]):
    def visible_to(self, user: "User") -> Self:
        """The one door: people see themselves, and experts and clinicians also the patients in their care."""
        if not user.is_active:
            return self.none()
        people = self if user.limited_to is None else self.filter(pk__in=user.limited_to)
        if user.is_patient:
            return people.filter(pk=user.pk)
        return people.filter(models.Q(pk=user.pk) | models.Q(pk__in=user.patients.filter(role=Role.PATIENT)))

    def patients(self) -> Self:
        return self.filter(role=Role.PATIENT)

    def staff(self) -> Self:
        return self.filter(is_active=True).exclude(role=Role.PATIENT)


class People(UserManager["User"]):
    def get_queryset(self) -> UserQuerySet:
        return UserQuerySet(self.model, using=self._db)

    def visible_to(self, user: "User") -> UserQuerySet:
        return self.get_queryset().visible_to(user)

    def staff(self) -> UserQuerySet:
        return self.get_queryset().staff()

    def managed_by(self, expert: "User") -> UserQuerySet:
        """The accounts that an expert edits. An administrator edits all, but sees no more results for it."""
        return self.get_queryset() if expert.is_superuser else self.visible_to(expert).patients()


class User(AbstractUser):
    role = models.CharField(max_length=16, choices=Role, default=Role.PATIENT)
    carers = models.ManyToManyField(
        "self",
        symmetrical=False,
        related_name="patients",
        blank=True,
        verbose_name="care team",
        help_text="The experts and clinicians who may see this patient.",
    )
    time_zone = models.CharField(
        max_length=64,
        default=server_time_zone,
        validators=[validate_time_zone],
        help_text="Where their day begins and ends.",
    )
    access_point_salt = models.CharField(max_length=32, default=_new_salt, editable=False)
    # Of an imported patient: how the key that their hashes were made with differs from this server's for them.
    access_point_mask = models.CharField(max_length=64, default="", db_default="", blank=True, editable=False)

    objects: ClassVar[People] = People()

    # Set, on this object alone, when a service acts for the person: its token, and the ids of the token's patients.
    service: "Token | None" = None
    limited_to: frozenset[int] | None = None

    class Meta:
        verbose_name = "person"
        verbose_name_plural = "people"

    def __str__(self) -> str:
        return self.get_full_name() or self.username

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self.is_superuser:
            self.role = Role.EXPERT
        self.is_staff = self.role == Role.EXPERT  # the admin is the experts' home
        super().save(*args, **kwargs)

    def may_send_for(self, patient_id: int) -> bool:
        """Whether they may send a patient's windows and recordings: the patient, or a service that writes for them."""
        if self.service is None:
            return self.pk == patient_id
        return self.service.writes and User.objects.visible_to(self).filter(pk=patient_id, is_active=True).exists()

    @property
    def is_expert(self) -> bool:
        """A service is none, whoever made it: what experts see beside their patients is not for it."""
        return self.role == Role.EXPERT and self.service is None

    @property
    def is_patient(self) -> bool:
        return self.role == Role.PATIENT

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)

    @property
    def access_point_key(self) -> bytes:
        """Hashes this person's access points. Half of it is outside the database, which alone reveals no place."""
        own = hmac.new(settings.SITUA_ACCESS_POINT_KEY.encode(), self.access_point_salt.encode(), "sha256").digest()
        return (int.from_bytes(own) ^ int(self.access_point_mask or "0", 16)).to_bytes(len(own))

    def adopt_access_point_key(self, key: bytes) -> None:
        """Another server's. It still cannot be had from the database alone."""
        self.access_point_mask = ""
        self.access_point_mask = f"{int.from_bytes(key) ^ int.from_bytes(self.access_point_key):064x}"


def signed_in(request: HttpRequest) -> User:
    """The user of a request that has already been made to sign in."""
    return cast(User, request.user)


class Access(models.TextChoices):
    READ = "read"
    WRITE = "write"


class TokenQuerySet(models.QuerySet["Token"]):
    def visible_to(self, user: User) -> Self:
        return self.filter(user__in=User.objects.visible_to(user))

    def usable(self) -> Self:
        return self.filter(revoked_at=None, user__is_active=True).exclude(expires_at__lte=timezone.now())

    def in_header(self, authorization: str) -> Self:
        scheme, _, secret = authorization.strip().partition(" ")
        return self.filter(digest=_digest(secret.strip())) if scheme.lower() == "bearer" else self.none()

    def of_services(self) -> Self:
        return self.exclude(access="")

    def revoke(self) -> int:
        return self.filter(revoked_at=None).update(revoked_at=timezone.now())


class Token(models.Model):
    """Only a hash is kept. The secret is random and long, so a fast hash is enough."""

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens", verbose_name="person")
    digest = models.CharField(max_length=64, unique=True)
    prefix = models.CharField("starts with", max_length=16)
    created_at = models.DateTimeField("created", default=timezone.now)
    last_used_at = models.DateTimeField("last used", null=True)
    revoked_at = models.DateTimeField("revoked", null=True)

    # A service's token has all of these. One from signing in has none.
    name = models.CharField("service", max_length=SERVICE_NAME_CHARACTERS, default="", db_default="")
    access = models.CharField(max_length=8, choices=Access, default="", db_default="")
    patients = models.ManyToManyField(User, related_name="+")
    expires_at = models.DateTimeField("expires", null=True)

    objects = TokenQuerySet.as_manager()
    portable = False

    class Meta:
        verbose_name = "API token"

    def __str__(self) -> str:
        return f"{self.prefix}…"

    @property
    def writes(self) -> bool:
        return self.access != Access.READ

    @classmethod
    def issue(cls, user: User) -> str:
        """Make a token and return its secret, which cannot be had again."""
        return cls(user=user)._save_with_secret()

    @classmethod
    def issue_to_service(
        cls, maker: User, name: str, patients: Iterable[User], access: str, expires_at: datetime
    ) -> "tuple[Token, str]":
        """The token, and its secret."""
        token = cls(user=maker, name=name, access=access, expires_at=expires_at)
        with transaction.atomic():
            secret = token._save_with_secret()
            token.patients.set(patients)
        return token, secret

    def _save_with_secret(self) -> str:
        secret = f"situa_{secrets.token_urlsafe(40)}"
        self.digest, self.prefix = _digest(secret), secret[:_SHOWN_CHARACTERS]
        self.save()
        return secret

    @classmethod
    def from_header(cls, authorization: str) -> "Token | None":
        """The usable token that an `Authorization: Bearer …` header holds. A service's limits its `user`."""
        token = cls.objects.in_header(authorization).usable().select_related("user").first()
        now = timezone.now()
        if token and (token.last_used_at is None or now - token.last_used_at > _USE_NOTED_EVERY):
            cls.objects.filter(pk=token.pk).update(last_used_at=now)
        if token and token.access:
            token.user.service, token.user.limited_to = token, frozenset(token.patients.values_list("pk", flat=True))
        return token


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
