"""Sets the interpreter up for many sockets beside background work."""

import sys

# A thread that comes back from the database or the network waits this long for one that computes. At the usual 5 ms,
# a training job would hold up every row and every frame.
_SWITCH_INTERVAL_S = 0.0002


def tune() -> None:
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
