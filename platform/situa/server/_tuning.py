"""Sets the interpreter up for many sockets and models beside background work."""

import ctypes
import gc
import platform
import time
from typing import Any

from situa._sharing import share_in_short_turns

# glibc's M_TRIM_THRESHOLD and M_MMAP_THRESHOLD. Loading a model needs some megabytes for a moment, and handing them
# back to the kernel every time took a quarter of that work.
_KEPT_BYTES = {-1: 16 * 2**20, -3: 8 * 2**20}
_OLDEST_GENERATION = 2
_LONG_PAUSE_S = 0.04
_THAW_AFTER_S = 3600


def tune() -> None:
    share_in_short_turns()
    gc.callbacks.append(ShortPauses())
    if platform.libc_ver()[0] == "glibc":
        for setting, size in _KEPT_BYTES.items():
            ctypes.CDLL(None).mallopt(setting, size)


class ShortPauses:
    """A full garbage collection stops every thread, and over 2,000 sockets and models it takes more than a second.

    So what survives a long one is left out of the next. Once an hour all is taken in again, since some has died since.
    """

    def __init__(self) -> None:
        self._began_s, self._thawed_at = 0.0, time.monotonic()

    def __call__(self, phase: str, collection: dict[str, Any]) -> None:
        if collection["generation"] != _OLDEST_GENERATION:
            return
        if phase == "start":
            if time.monotonic() - self._thawed_at > _THAW_AFTER_S:
                self._thawed_at = time.monotonic()
                gc.unfreeze()
            self._began_s = time.thread_time()
        elif time.thread_time() - self._began_s > _LONG_PAUSE_S:
            gc.freeze()
