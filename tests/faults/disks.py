"""A real file system that is small enough to fill. It is in memory, and only the processes put inside it see it."""

import shutil
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

_MOUNT = 'mount -t tmpfs -o size="$1" situa "$2" && echo mounted && cat'


class SmallDisk:
    def __init__(self, folder, holder):
        self.folder = folder
        self.inside = ["nsenter", f"--target={holder}", "--user", "--mount", "--preserve-credentials"]
        self.from_outside = Path(f"/proc/{holder}/root{folder}")

    def fill(self):
        assert shutil.disk_usage(self.from_outside).total < 2**28, "this is not the small disk"
        with (self.from_outside / "filler").open("ab", buffering=0) as filler, suppress(OSError):
            while True:
                filler.write(bytes(2**16))

    def free(self):
        (self.from_outside / "filler").unlink()


@contextmanager
def small_disk(folder, size):
    if not (shutil.which("unshare") and shutil.which("nsenter")):
        pytest.skip("needs Linux's unshare and nsenter")
    folder.mkdir()
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", _MOUNT, "sh", size, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("needs leave to make a user namespace")
        yield SmallDisk(folder, holder.pid)
