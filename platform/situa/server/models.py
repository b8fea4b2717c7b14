"""What the processes of one installation agree on."""

import hmac
from datetime import timedelta

from django.conf import settings
from django.db import models
from django.db.models.functions import Now

# Its holder renews it every few seconds. Times are the database's, so machines' clocks need not agree.
_LEASE_LASTS = timedelta(seconds=15)


class Lease(models.Model):
    """The one row that says which process runs the chores."""

    holder = models.CharField(max_length=32)
    by_scheduler = models.BooleanField(default=False)
    beat_at = models.DateTimeField(null=True)  # none once it is given up

    def __str__(self) -> str:
        return f"Lease of {self.holder}"

    @classmethod
    def take(cls, holder: str, *, scheduler: bool, force: bool = False) -> bool:
        """Take or renew it. A scheduler takes it from a web process, but not from another scheduler."""
        free = models.Q(holder=holder) | models.Q(beat_at=None) | models.Q(beat_at__lt=Now() - _LEASE_LASTS)
        if scheduler:
            free |= models.Q(by_scheduler=False)
        own = {"holder": holder, "by_scheduler": scheduler, "beat_at": Now()}
        if (cls.objects.all() if force else cls.objects.filter(free)).update(**own):
            return True
        return cls.objects.get_or_create(pk=1, defaults=own)[1]

    @classmethod
    def give_up(cls, holder: str) -> None:
        cls.objects.filter(holder=holder).update(beat_at=None)


class KeyInUse(models.Model):
    """The one row that tells the access-point key from any other, without giving it away."""

    fingerprint = models.CharField(max_length=64)

    def __str__(self) -> str:
        return "The access-point key in use"

    @classmethod
    def is_ours(cls) -> bool:
        """The first process to ask decides."""
        return cls.objects.get_or_create(pk=1, defaults={"fingerprint": _ours()})[0].fingerprint == _ours()


def _ours() -> str:
    return hmac.new(settings.SITUA_ACCESS_POINT_KEY.encode(), b"fingerprint", "sha256").hexdigest()
