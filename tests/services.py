"""A private PostgreSQL, Redis or object store on a free loopback port, which a test may stop, kill and start again."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil
import psycopg
import pytest
import redis

from running import eventually


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


class _Service:
    """`with Service() as own` starts it, and afterwards ends it and deletes its folder."""

    _user = None
    _stop_signal = signal.SIGTERM

    def __init__(self):
        # Not under tmp_path, which another user cannot enter.
        self.folder, self.port, self.process = Path(tempfile.mkdtemp(prefix="situa-service-")), free_port(), None

    def __enter__(self):
        return self.start()

    def __exit__(self, *problem):
        self.kill()
        shutil.rmtree(self.folder, ignore_errors=True)

    def start(self):
        """Returns once it answers. Its port stays the same over a restart."""
        command, log = self._command(), self.folder / "log"
        with log.open("a") as output:
            self.process = subprocess.Popen(command, cwd=self.folder, stdout=output, stderr=output, user=self._user)

        def ready():
            assert self.process.poll() is None, log.read_text()
            with suppress(psycopg.OperationalError, redis.RedisError, httpx.TransportError):
                return self._answers()

        eventually(ready, 60)
        return self

    def stop(self):
        self.process.send_signal(self._stop_signal)
        self.process.wait(30)

    def kill(self):
        if self.process is None or self.process.poll() is not None:
            return
        self.process.send_signal(signal.SIGSTOP)  # so that it starts no more children
        children = psutil.Process(self.process.pid).children(recursive=True)
        for child in children:
            with suppress(psutil.NoSuchProcess):
                child.kill()
        self.process.kill()
        self.process.wait(30)
        eventually(lambda: not any(map(_runs, children)), 30)


def _runs(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


class Redis(_Service):
    """It keeps nothing on disk, so a restart empties it."""

    @property
    def url(self):
        return f"redis://127.0.0.1:{self.port}/0"

    def _command(self):
        if not shutil.which("redis-server"):
            pytest.skip("needs redis-server on PATH")
        return ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]

    def _answers(self):
        with redis.Redis.from_url(self.url) as client:
            return client.ping()


class Postgres(_Service):
    _user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
    _stop_signal = signal.SIGINT  # SIGTERM would wait for every client to leave

    @property
    def url(self):
        return f"postgres://postgres@127.0.0.1:{self.port}/postgres"

    def _command(self):
        found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
        if not found:
            pytest.skip("needs PostgreSQL's initdb on PATH")
        initdb, data = Path(found).resolve(), self.folder / "data"
        if not data.exists():
            if self._user:
                shutil.chown(self.folder, self._user)
            create = [initdb, data, "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"]
            subprocess.run(create, cwd=self.folder, user=self._user, check=True, capture_output=True)
        return [initdb.with_name("postgres"), "-D", data, "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]

    def _answers(self):
        with psycopg.connect(self.url, connect_timeout=5):
            return True


class Bucket(_Service):
    """Moto's imitation of S3."""

    @property
    def env(self):
        """All is spelt out, so that boto looks nowhere else."""
        return {
            "SITUA_STORAGE_URL": f"s3://recordings/clinic?endpoint=http://127.0.0.1:{self.port}&region=us-east-1",
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": "dummy",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        }

    def names(self):
        return re.findall("<Key>(.*?)</Key>", self._ask("GET").text)

    def _command(self):
        return [sys.executable, "-m", "moto.server", "--host", "127.0.0.1", "--port", str(self.port)]

    def _answers(self):
        return self._ask("PUT")

    def _ask(self, method):
        url = f"http://127.0.0.1:{self.port}/recordings"
        return httpx.request(method, url, trust_env=False, timeout=60).raise_for_status()


@contextmanager
def new_database():
    """The URL of an empty one: through SITUA_TEST_POSTGRES_URL, or else on a private server."""
    if not (url := os.environ.get("SITUA_TEST_POSTGRES_URL")):
        with Postgres() as own:
            yield own.url
        return
    name = f"situa_test_{uuid.uuid4().hex}"
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
        try:
            yield f"{url.rpartition('/')[0]}/{name}"
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def large_size():
    """The variables of an empty installation. Its Redis is private, or another's workers would take its jobs."""
    with new_database() as url, Redis() as own:
        yield {"SITUA_DATABASE_URL": url, "SITUA_REDIS_URL": own.url}
