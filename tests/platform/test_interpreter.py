"""What a server does to the interpreter and its threads, each in a process of its own."""

import subprocess
import sys

import pytest

PRECEDENCE = """
import os, threading
from situa.monitoring._precedence import Precedence

def seen(thread):
    return len(os.sched_getaffinity(thread.native_id)), os.getpriority(os.PRIO_PROCESS, thread.native_id)

def answer():
    precedence, threads = Precedence(), (threading.main_thread(), threading.current_thread(), chore)
    cores, nice = seen(chore)
    precedence.follow(499)
    assert [seen(own) for own in threads] == [(cores, nice)] * 3
    precedence.follow(500), precedence.follow(450)
    assert [seen(own) for own in threads] == [(1, nice), (1, nice), (1, 19)]
    precedence.follow(399)
    assert [seen(own)[0] for own in threads] == [cores] * 3
    print("done")

(chore := threading.Thread(target=threading.Event().wait, daemon=True)).start()
(desk := threading.Thread(target=answer)).start()
desk.join()
"""
PAUSES = """
import gc, weakref
from situa.server import _tuning

class Loop:
    pass

_tuning._LONG_PAUSE_S = -1
gc.callbacks.append(_tuning.ShortPauses())
loop = Loop()
loop.itself, alive = loop, weakref.ref(loop)
gc.collect()
del loop
gc.collect()
assert alive() and len(gc.get_objects()) < 100
_tuning._THAW_AFTER_S = -1
gc.collect()
assert not alive()
print("done")
"""


def ran(script):
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    return done.stdout + done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux gives threads their own cores and priorities")
def test_a_crowded_server_keeps_to_one_core_and_lowers_all_but_the_streams():
    assert ran(PRECEDENCE) == "done\n"


def test_what_survives_a_long_collection_is_left_out_until_the_next_thaw():
    assert ran(PAUSES) == "done\n"
