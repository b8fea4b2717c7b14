import hashlib
import secrets
from base64 import b32encode
from urllib.parse import quote, urlencode, urlsplit

from django.conf import settings
from django.db import models, transaction
from django.utils import timezone
from django_otp.oath import TOTP

from situa.accounts.models import User

_KEY_BYTES = 20  # as RFC 4226 advises
_DIGITS = 6
_STEPS_ASTRAY = 1  # of 30 s, either way: a phone's clock, and the time it takes to type
_RECOVERY_CODES = 10
_RECOVERY_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that is mistaken for another


class Count(models.Model):
    """Failed attempts of one kind. The key is a keyed hash, since people type passwords where names belong."""

    key = models.CharField(max_length=64, primary_key=True)
    failures = models.PositiveIntegerField(default=0)
    until = models.DateTimeField(db_index=True)

    def __str__(self) -> str:
        return f"{self.failures} failures"


class Place(models.Model):
    """The keyed hash of an address from which someone has signed in. Failures elsewhere do not lock them out there."""

    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    key = models.CharField(max_length=64, unique=True)
    until = models.DateTimeField(db_index=True)

    portable = False

    def __str__(self) -> str:
        return f"Place {self.pk}"


class ResetRequest(models.Model):
    """Kept until it is emailed. Whose it is, if anyone's, is found out only then, so that asking shows nothing."""

    who = models.CharField(max_length=254)
    asked_at = models.DateTimeField(default=timezone.now)
    due_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"Reset request {self.pk}"


def _new_key() -> str:
    return secrets.token_hex(_KEY_BYTES)


class Authenticator(models.Model):
    """Someone's TOTP app. It is asked for once it is confirmed."""

    user = models.OneToOneField(User, models.CASCADE, related_name="+")
    key = models.CharField(max_length=2 * _KEY_BYTES, default=_new_key)
    confirmed = models.BooleanField(default=False)
    last_step = models.BigIntegerField(default=-1)  # no code of this time step or an earlier one works again
    recovery_digests = models.JSONField(default=list)

    portable = False

    def __str__(self) -> str:
        return f"Authenticator {self.pk}"

    @classmethod
    def of(cls, user: User) -> "Authenticator | None":
        return cls.objects.filter(user=user, confirmed=True).first()

    @property
    def secret(self) -> str:
        return b32encode(bytes.fromhex(self.key)).decode()

    @property
    def uri(self) -> str:
        """What an authenticator app reads from a QR code."""
        host = urlsplit(settings.SITUA_URL).hostname
        account = f"{self.user.username} at {host}" if host else self.user.username
        return f"otpauth://totp/Situa:{quote(account)}?{urlencode({'secret': self.secret, 'issuer': 'Situa'})}"

    @transaction.atomic
    def spend(self, typed: str) -> bool:
        """Whether it is an unused code, from the app or for recovery. Of two uses at once, one fails."""
        row = Authenticator.objects.filter(pk=self.pk)
        if (now := row.select_for_update().first()) is None:
            return False
        code, clock = _bare(typed), TOTP(bytes.fromhex(now.key), digits=_DIGITS)
        if len(code) == _DIGITS and code.isdecimal():
            clock.time = timezone.now().timestamp()
            return clock.verify(int(code), _STEPS_ASTRAY, now.last_step + 1) and bool(row.update(last_step=clock.t()))
        left = [own for own in now.recovery_digests if own != _digest(code)]
        return left != now.recovery_digests and bool(row.update(recovery_digests=left))

    def confirm(self) -> list[str]:
        """Returns new recovery codes, which cannot be had again."""
        codes = ["-".join(_four_letters() for _ in range(3)) for _ in range(_RECOVERY_CODES)]
        digests = [_digest(_bare(code)) for code in codes]
        Authenticator.objects.filter(pk=self.pk).update(confirmed=True, recovery_digests=digests)
        return codes


def _four_letters() -> str:
    return "".join(secrets.choice(_RECOVERY_LETTERS) for _ in range(4))


def _bare(typed: str) -> str:
    return "".join(typed.replace("-", " ").lower().split())


def _digest(code: str) -> str:
    return hashlib.sha256(code.encode(errors="replace")).hexdigest()
