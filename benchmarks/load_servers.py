"""The load test's own servers, on loopback, and what they use."""

import os
import re
import resource
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

SITUA = "Situa"
_START_S, _STOP_S = 120, 10
_LARGE_WEB_PROCESSES = 2
_HERE = Path(__file__).resolve().parent


class Servers:
    """Everything that it starts is ended by `stack`. It points this process's Django at the same database."""

    def __init__(self, large: bool, folder: Path, stack: ExitStack) -> None:
        self._large, self._folder, self._stack = large, folder, stack
        self.urls: list[str] = []
        self.pids: dict[str, int] = {}
        self._groups: dict[str, list[int]] = {SITUA: []}
        most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        with suppress(ValueError):  # macOS says that there is no limit, and then has one
            resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
        for name in [own for own in os.environ if own.startswith("SITUA_") or own.lower().endswith("_proxy")]:
            del os.environ[name]  # nothing of a real installation may be reached
        os.environ.update(SITUA_DATA_DIR=str(folder / "data"), DJANGO_SETTINGS_MODULE="situa.settings")
        if large:
            sys.path.append(str(_HERE.parent / "tests"))
            from services import Postgres, Redis

            for name, kind, variable in (("PostgreSQL", Postgres, "DATABASE"), ("Redis", Redis, "REDIS")):
                service = stack.enter_context(kind())
                os.environ[f"SITUA_{variable}_URL"] = service.url
                self._groups[name] = [service.process.pid]

    def start(self) -> None:
        webs = [f"web-{number + 1}" for number in range(_LARGE_WEB_PROCESSES if self._large else 1)]
        commands = {name: ["serve", "--port", "0"] for name in webs}
        if self._large:
            commands |= {"scheduler": ["scheduler"], "worker": ["worker"]}
        for name, command in commands.items():
            arguments = [Path(sys.executable).with_name("situa-server"), *command]
            self.pids[name] = self._stack.enter_context(self._running(name, arguments))
        self._groups[SITUA] = list(self.pids.values())
        self.urls = [self._address(name, self.pids[name]) for name in webs]

    @contextmanager
    def echo(self) -> Iterator[tuple[str, int]]:
        """The address and pid of a bare echo."""
        with self._running("echo", [sys.executable, _HERE / "load_echo.py", self._folder / "echo"]) as pid:
            try:
                yield self._address("echo", pid), pid
            finally:
                if "Traceback" in (text := self._log("echo").read_text()):
                    print(text, file=sys.stderr)

    def cpu_s(self, *, each: bool = False) -> Counter[str]:
        return Counter({name: sum(map(cpu_s, pids)) for name, pids in self._measured(each).items()})

    def memory_mb(self, *, each: bool = False) -> dict[str, float]:
        """PostgreSQL's processes share their buffers, so each counts only its share of them."""

        def used(process: psutil.Process, shared: bool) -> float:
            return process.memory_full_info().pss if shared else process.memory_info().rss

        return {
            name: sum(_over_family(pid, lambda own, name=name: used(own, name == "PostgreSQL")) for pid in pids) / 1e6
            for name, pids in self._measured(each).items()
        }

    def troubles(self) -> list[str]:
        """The processes that have ended or logged an exception, with the end of each one's log."""
        logs = {name: self._log(name).read_text(errors="replace") for name in self.pids}
        return [
            f"{name} {'logged an exception' if _alive(self.pids[name]) else 'has ended'}:\n{text[-3000:]}"
            for name, text in logs.items()
            if "Traceback" in text or not _alive(self.pids[name])
        ]

    def _measured(self, each: bool) -> dict[str, list[int]]:
        """With `each`, Situa's processes are also given one by one."""
        apart = self.pids if each and self._large else {}
        return self._groups | {f"Of Situa: {name}": [pid] for name, pid in apart.items()}

    def _log(self, name: str) -> Path:
        return self._folder / f"{name}.log"

    @contextmanager
    def _running(self, name: str, arguments: list[str | Path]) -> Iterator[int]:
        with self._log(name).open("w") as log:
            process = subprocess.Popen(arguments, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            yield process.pid
        finally:
            children = psutil.Process(process.pid).children(recursive=True)
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_STOP_S)
            for own in (process, *children):
                with suppress(psutil.NoSuchProcess):
                    own.kill()
            process.wait()

    def _address(self, name: str, pid: int) -> str:
        deadline = time.monotonic() + _START_S
        while not (found := re.search(r" at (http://127\.0\.0\.1:\d+)/", self._log(name).read_text())):
            if time.monotonic() > deadline or not _alive(pid):
                raise SystemExit(f"{name} did not start:\n{self._log(name).read_text()}")
            time.sleep(0.05)
        return found[1]


def cpu_s(pid: int) -> float:
    """User and system time, with that of its children, living or ended."""
    return _over_family(pid, lambda process: sum(process.cpu_times()[:4]))


def _over_family(pid: int, measure: Callable[[psutil.Process], float]) -> float:
    total, parent = 0.0, psutil.Process(pid)
    for process in (parent, *parent.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += measure(process)
    return total


def _alive(pid: int) -> bool:
    return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
