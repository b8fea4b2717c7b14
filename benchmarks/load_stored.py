"""What the load test left in the database."""

from collections import Counter
from collections.abc import Sequence

from load_streams import Stream

KEPT = ("Results", "Totals, episodes and all else")
_KINDS = {
    "monitoring_result": KEPT[0],
    "monitoring_heard": "Surroundings, kept for a day",
    "monitoring_stream": "Streams' memory, rewritten in place",
}
_TRAINING = "training_"  # it grows with training, and not with days


def stored_bytes() -> Counter[str]:
    """By kind of table, with indexes and without the write-ahead log, which is reused."""
    from django.db import connection

    sizes: Counter[str] = Counter()
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("SELECT tbl_name, name FROM sqlite_master WHERE rootpage > 0")
            size = "SELECT pgsize FROM dbstat WHERE name = %s AND aggregate = TRUE"
        else:
            cursor.execute("SELECT relname, relid::bigint FROM pg_stat_user_tables")
            size = "SELECT pg_total_relation_size(%s::oid)"
        for table, part in cursor.fetchall():
            if not table.startswith(_TRAINING):
                cursor.execute(size, [part])
                sizes[_KINDS.get(table, KEPT[1])] += cursor.fetchone()[0]
    connection.close()
    return sizes


def stored_windows() -> dict[str, tuple[int, int, int]]:
    """For each stream's name: its rows, how many different `seq` they have, and the highest."""
    from django.db import connection
    from django.db.models import Count, Max

    from situa.monitoring.models import Result

    counts = Result.objects.values_list("stream__name").annotate(Count("pk"), Count("seq", distinct=True), Max("seq"))
    stored = {name: tuple(own) for name, *own in counts}
    connection.close()
    return stored


def faults(streams: Sequence[Stream], stored: dict[str, tuple[int, int, int]]) -> list[str]:
    """Empty if each window was answered with its own result, and is stored exactly once."""
    found = []
    for stream in streams:
        rows, different, highest = stored.get(stream.name, (0, 0, -1))
        if stream.outcomes["answered"] != stream.count:
            found.append(f"{stream.name}: {stream.count} windows were sent, and {stream.outcomes['answered']} answered")
        if not rows == different == highest + 1 == stream.count:
            found.append(f"{stream.name}: {stream.count} windows were sent, and {different} are stored in {rows} rows")
    return found
