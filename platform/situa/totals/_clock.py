"""Days and blocks on the line of time."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

# Every time zone's midnight is the edge of a block.
BLOCK_MS = 900_000
# A result bears on no time further from it than this: the longest window, and the wait for a fall's verdict.
REACH = timedelta(seconds=90)
# The days that can be asked for.
FIRST_DAY, LAST_DAY = date(1970, 1, 1), date(2200, 12, 31)


def in_ms(moment: datetime) -> int:
    return round(1000 * moment.timestamp())


def from_ms(ms: int) -> datetime:
    return datetime.fromtimestamp(ms / 1000, UTC)


def day_span(day: date, zone: ZoneInfo) -> tuple[datetime, datetime]:
    """In UTC, so that their difference is the day's true length: 23 or 25 hours when the clocks change."""
    begins, ends = (datetime.combine(own, time(), zone).astimezone(UTC) for own in (day, day + timedelta(days=1)))
    return begins, ends


def blocks_of(start: datetime, end: datetime) -> range:
    return range(in_ms(start) // BLOCK_MS, -(-in_ms(end) // BLOCK_MS))


def blocks_near(start: datetime, end: datetime) -> range:
    return blocks_of(start - REACH, end + REACH)
