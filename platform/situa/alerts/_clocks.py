"""Tells a device whose clock is wrong from one whose windows are merely late."""

from datetime import timedelta

from situa.monitoring.models import Result

# A smaller error cannot be told from the time that a window spends on its way.
TOLERANCE = timedelta(minutes=3)
# A spool is emptied far faster than it was filled, so each of its windows is less late than the one before. Windows
# that are equally late are being recorded as they come. That many of the last few must be, for a busy server's sake.
_EQUALLY_LATE, _LOOKED_AT = 5, 10


def clock_behind(result: Result) -> timedelta:
    """What to add to this result's times to have the server's. Zero unless its device's clock is plainly wrong."""
    late = result.received_at - result.end
    if abs(late) <= TOLERANCE:
        return timedelta(0)
    if late < timedelta(0):  # nothing arrives before it has happened
        return late
    recent = Result.objects.filter(stream=result.stream_id, seq__lte=result.seq).exclude(activity="").order_by("-seq")
    lates = sorted(received_at - end for received_at, end in recent.values_list("received_at", "end")[:_LOOKED_AT])
    for least, most in zip(lates, lates[_EQUALLY_LATE - 1 :], strict=False):
        if most - least < result.end - result.start and abs(late - least) <= TOLERANCE:
            return least
    return timedelta(0)
