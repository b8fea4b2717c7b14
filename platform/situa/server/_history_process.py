"""Makes the demo's history in a process of its own, of low priority, so that pages stay quick meanwhile."""

import os
import subprocess
import sys
import threading
from collections.abc import Sequence

_NICENESS = 10


def start_history(prescriptions: Sequence[int]) -> "subprocess.Popen[bytes]":
    """Give one prescription for each story. It ends when its input is closed: however this process ends, that does."""
    command = [sys.executable, "-m", __name__, *map(str, prescriptions)]
    one_core = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    # In a session of its own, Ctrl+C does not reach it.
    return subprocess.Popen(command, stdin=subprocess.PIPE, env=os.environ | one_core, start_new_session=True)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _main() -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    import django

    django.setup()
    from situa.scenarios.models import Prescription
    from situa.server._demo import began
    from situa.server._history import History, carry_on, fill_week
    from situa.server._stories import STORIES

    prescriptions = [Prescription.objects.get(pk=pk) for pk in sys.argv[1:]]
    # The live patient's comes last: they have something to show already.
    histories = [History(story, own, began(own)) for story, own in zip(STORIES, prescriptions, strict=True)][::-1]
    fill_week(histories)
    print("The simulated patients' week of history is complete.", file=sys.stderr, flush=True)
    carry_on(histories)


if __name__ == "__main__":
    _main()
