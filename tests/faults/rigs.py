"""Whole installations of either size, each with a mail server and a webhook receiver, all on loopback ports."""

import asyncio
import itertools
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx

from faults.disks import small_disk
from faults.seeding import training_file
from mail import Inbox
from receiving import Receiver
from running import BIN, eventually
from services import Postgres, Redis, free_port
from situa_classifiers._model import parse_model
from situa_client._client import Client

TESTS = Path(__file__).parents[1]
# At worst a claim on an email must lapse, which takes five minutes. A test that passes seldom waits a tenth of it.
DEADLINE_S = 360


class Process:
    """A `situa-server` command, in a process group of its own so that its children die with it."""

    def __init__(self, log, env, *arguments, inside=()):
        self.log, self._env, self._process = log, env, None
        self._command = [*inside, BIN / "situa-server", *arguments]

    def start(self):
        with self.log.open("a") as log:
            self._process = subprocess.Popen(
                self._command, env=self._env, stdout=log, stderr=log, start_new_session=True
            )

    def kill(self):
        if self._process and self._process.returncode is None:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait(30)

    def assert_alive(self):
        assert self._process.poll() is None, self.log.read_text()[-3000:]


class Web(Process):
    def __init__(self, log, env, inside=()):
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        super().__init__(log, env, "serve", "--port", str(port), inside=inside)

    def answers(self):
        self.assert_alive()
        with suppress(httpx.HTTPError):
            return httpx.get(f"{self.url}/healthz", timeout=30).is_success


class Balanced(Client):
    """As behind a load balancer with no health check: it begins at one process, and later reaches any."""

    def __init__(self, urls, token):
        self._urls, self.token = itertools.chain(urls[:1], iter(lambda: random.choice(urls), None)), token

    @property
    def url(self):
        return next(self._urls)


class SlowInbox(Inbox):
    """While `open` is clear, it takes a message but puts off saying so."""

    def __init__(self):
        super().__init__()
        self.open = threading.Event()
        self.open.set()

    async def handle_DATA(self, server, session, envelope):
        answer = await super().handle_DATA(server, session, envelope)
        await asyncio.to_thread(self.open.wait, DEADLINE_S)
        return answer


class Rig:
    def __init__(self, stack, folder, **variables):
        self.inbox, self.receiver = stack.enter_context(SlowInbox().serving()), stack.enter_context(Receiver())
        self.env = {name: own for name, own in os.environ.items() if not name.startswith("SITUA_")} | {
            "DJANGO_SETTINGS_MODULE": "situa.settings",
            "SITUA_DATA_DIR": str(folder / "data"),
            "SITUA_EMAIL_URL": self.inbox.url,
            "SITUA_EMAIL_FROM": "situa@example.org",
            "SITUA_URL": "http://127.0.0.1",
            "SITUA_WEBHOOK_NETWORKS": "127.0.0.1/32",
            **variables,
        }
        command = [sys.executable, "-m", "faults.seeding", self.receiver.url]
        seeded = json.loads(subprocess.run(command, cwd=TESTS, env=self.env, stdout=subprocess.PIPE, check=True).stdout)
        self._stack, self._carer, self.trainee = stack, seeded["carer"], seeded["trainee"]
        self.patients, self.model = seeded["patients"], parse_model(seeded["model"])
        # Each test's windows have minutes of their own, or its falls would be taken for those of an earlier test.
        self.slots = (datetime.now(UTC).replace(microsecond=0) - timedelta(minutes=n) for n in range(90, 0, -5))

    def run(self, webs, others=()):
        self.webs, self.processes = webs, [*webs, *others]
        for own in self.processes:
            self._stack.callback(own.kill)
            own.start()
        for own in webs:
            eventually(own.answers, DEADLINE_S, 0.2)
        self.carer, self.trainer = Client(webs[-1].url, self._carer), Client(webs[-1].url, self.trainee["token"])
        self.jobs = f"prescriptions/{self.trainee['prescription']}/training/"

    def begin_training(self):
        files = [("motion", ("train.csv", training_file()))]
        return self.trainer.request("POST", self.jobs, files=files, data={"replace": "true"})["id"]

    def status_of(self, job):
        return self.trainer.request("GET", f"{self.jobs}{job}/")["status"]


@contextmanager
def large(folder):
    with ExitStack() as stack:
        postgres, redis = stack.enter_context(Postgres()), stack.enter_context(Redis())
        rig = Rig(stack, folder, SITUA_DATABASE_URL=postgres.url, SITUA_REDIS_URL=redis.url)
        rig.postgres, rig.redis = postgres, redis
        rig.worker, scheduler = (Process(folder / f"{own}.log", rig.env, own) for own in ("worker", "scheduler"))
        rig.run([Web(folder / f"web-{number}.log", rig.env) for number in (1, 2)], [rig.worker, scheduler])
        yield rig


@contextmanager
def embedded(folder):
    with ExitStack() as stack:
        disk = stack.enter_context(small_disk(folder / "disk", "64m"))
        rig = Rig(stack, folder)
        rig.disk = disk
        shutil.copytree(folder / "data", disk.from_outside / "data")
        env = rig.env | {"SITUA_DATA_DIR": str(disk.folder / "data"), "TMPDIR": str(disk.folder)}
        rig.run([Web(folder / "web.log", env, disk.inside)])
        yield rig
