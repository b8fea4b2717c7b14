"""How the threads of a server share Python's one interpreter lock."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from situa_classifiers._compiled import KEEP_GIL

# A thread that comes back from the database or the network waits this long for one that computes. At Python's own
# 5 ms, a training job would hold up every row and every frame.
_SHORT_TURN_S = 0.001
_LONG_TURN_S = 0.01


def share_in_short_turns() -> None:
    sys.setswitchinterval(_SHORT_TURN_S)


@contextmanager
def long_turns() -> Iterator[None]:
    """For urgent work that only computes. Other threads let go at each query or array, so it gets the most."""
    sys.setswitchinterval(_LONG_TURN_S)
    before = KEEP_GIL.set(True)
    try:
        yield
    finally:
        KEEP_GIL.reset(before)
        share_in_short_turns()
