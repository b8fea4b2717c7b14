"""Puts the streams before training, pages and chores, in a process that has many of them and must do it all.

Python runs one thread at a time, and takes no heed of their priorities: whichever is waiting on another core gets in at
every read and write of a socket. On one core the kernel decides instead, and it does heed them. Only Linux allows this.
"""

import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

# Open streams at which it begins, and at which it ends.
_CROWDED, _CALM = 500, 400
# The others then have whatever the streams leave of the core, and a few hundredths at least.
_NICENESS = 19
_CORE_FIELD = 36  # of /proc/…/stat, after the name


class Precedence:
    def __init__(self) -> None:
        self._cores: set[int] | None = None  # those that the process had, while it is kept to one
        self._lowered: set[threading.Thread] = set()

    @property
    def holds(self) -> bool:
        return self._cores is not None

    def follow(self, streams: int) -> None:
        """Call it often, from the thread that answers them. A request that is quick is over before it is lowered."""
        if sys.platform != "linux" or (self._cores is None and streams < _CROWDED):
            return
        with suppress(OSError):
            if self._cores is None:
                self._cores = os.sched_getaffinity(0)
                _keep_to({int(Path("/proc/thread-self/stat").read_text().rpartition(")")[2].split()[_CORE_FIELD])})
            if streams < _CALM:
                cores, self._cores = self._cores, None
                return _keep_to(cores)
            others = set(threading.enumerate()) - {threading.current_thread(), threading.main_thread()}
            new, self._lowered = others - self._lowered, others
            for own in filter(None, (thread.native_id for thread in new)):
                with suppress(OSError):  # it stays lowered, since only root could raise it again
                    os.setpriority(os.PRIO_PROCESS, own, os.getpriority(os.PRIO_PROCESS, 0) + _NICENESS)


def _keep_to(cores: set[int]) -> None:
    """Threads that start later inherit it."""
    for thread in threading.enumerate():
        with suppress(OSError):  # it has just ended
            if sys.platform == "linux" and thread.native_id:
                os.sched_setaffinity(thread.native_id, cores)
