"""The load generator, at a very small size."""

import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

pytestmark = pytest.mark.faults
_BENCHMARKS = Path(__file__).parents[1] / "benchmarks"
# The real benchmark, but one answered window vanishes before the books are checked.
_LOSING_ONE = """
import sys, load
counted = load.stored_windows
def lose_one():
    from situa.monitoring.models import Result
    Result.objects.get(stream__name="live-1", seq=1).delete()
    return counted()
load.stored_windows = lose_one
sys.exit(load.main())
"""


def test_the_load_generator_gets_right_answers_notices_a_lost_window_and_stops_its_server():
    options = ["--patients", "8", "--spool-seconds", "1", "--spoolers", "1", "spool"]
    done = subprocess.run(
        [sys.executable, "-c", _LOSING_ONE, *options],
        cwd=_BENCHMARKS,
        env=os.environ | {"SITUA_DATABASE_URL": "not for the benchmark to use"},
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert (done.returncode, done.stderr) == (1, "")
    *_, books, _, fault = done.stdout.splitlines()
    assert fault == "live-1: 4 windows were sent, and 3 are stored in 3 rows"
    sent, answered, stored, right = (float(cell.strip(" %").replace(",", "")) for cell in books.split("|")[1:5])
    assert sent == answered == stored + 1 >= 7 * 4 + 2
    assert right > 60
    assert not psutil.pid_exists(int(done.stdout.split("has pid ")[1].split(".")[0]))
