"""What goes on beside the streams: an open dashboard, and patients who train."""

import asyncio
import html
import io
import itertools
import re
import threading
import time
from collections import defaultdict
from collections.abc import Sequence

import httpx
from websockets.asyncio.client import connect

from load_people import Patient
from situa_client._client import Client

# The pages' own pauses, from day.js and now.js. The caseload states its own.
_TIMELINE_S, _IMMOBILE_S = 3, 10
_REQUEST_PATIENCE_S = 60
_JOB_PATIENCE_S = 300


class Dashboard:
    """Two tabs of a browser: the caseload, and one patient's day."""

    def __init__(self, url: str, cookie: str, patient: Patient) -> None:
        self._url, self._headers, self._patient = url, {"Cookie": cookie}, patient
        self.times_s: dict[str, list[float]] = defaultdict(list)
        self.results_seen = 0
        self._outdated = asyncio.Event()

    async def stay_open(self) -> None:
        """Until cancelled. Any request that fails ends it."""
        own = f"prescriptions/{self._patient.prescription}"
        options = {"base_url": self._url, "headers": self._headers, "timeout": _REQUEST_PATIENCE_S, "trust_env": False}
        async with httpx.AsyncClient(**options) as self._http, asyncio.TaskGroup() as tabs:
            caseload = (await self._get("Opening a page", "/care/")).text
            caseload_s = int(re.search(r'data-every-ms="([0-9]+)"', caseload)[1]) / 1000
            page = (await self._get("Opening a page", f"/care/patients/{self._patient.id}/")).text
            source, day = (html.unescape(re.search(f'data-{key}="([^"]+)"', page)[1]) for key in ("source", "day"))
            after = (await self._get("Opening a page", f"/api/v1/{own}/live-results/")).json()["after"]
            for work in (
                self._poll("Caseload", "/care/", caseload_s, {"X-Situa-Part": "live"}),
                self._poll("Time immobile", f"/care/{own}/immobile/", _IMMOBILE_S),
                self._follow(f"{source}?day={day}"),
                self._listen("alerts/"),
                self._listen("alerts/"),
                self._listen(f"{own}/watch/?after={after}", results=True),
            ):
                tabs.create_task(work)

    async def _get(self, name: str, path: str, headers: dict[str, str] | None = None) -> httpx.Response:
        began = time.monotonic()
        response = (await self._http.get(path, headers=headers)).raise_for_status()
        self.times_s[name].append(time.monotonic() - began)
        return response

    async def _poll(self, name: str, path: str, pause_s: float, headers: dict[str, str] | None = None) -> None:
        while True:
            await asyncio.sleep(pause_s)
            await self._get(name, path, headers)

    async def _follow(self, path: str) -> None:
        while await self._outdated.wait():
            self._outdated.clear()
            await self._get("Day's timeline", path)
            await asyncio.sleep(_TIMELINE_S)

    async def _listen(self, path: str, *, results: bool = False) -> None:
        url = f"ws{self._url.removeprefix('http')}/ws/v1/{path}"
        options = {"proxy": None, "ping_interval": None, "open_timeout": _REQUEST_PATIENCE_S}
        async with connect(url, origin=self._url, additional_headers=self._headers, **options) as socket:
            while True:
                await socket.recv()
                if results:
                    self.results_seen += 1
                    self._outdated.set()


def keep_training(url: str, patients: Sequence[Patient], pause_s: float, stop: threading.Event) -> list[float]:
    """One patient after another uploads their recordings and waits for the model. Gives the seconds that each took."""
    times_s = []
    for patient in itertools.cycle(patients):
        began = time.monotonic()

        def check(job: object, deadline: float = began + _JOB_PATIENCE_S) -> None:
            if time.monotonic() > deadline:
                raise TimeoutError(f"A training job took over {_JOB_PATIENCE_S} s.")

        motion = [("simulated.csv", io.BytesIO(patient.person.training_csv))]
        client = Client(url, patient.token)
        client.teach(patient.prescription, motion, patient.person.surroundings, replace=True, on_job=check)
        times_s.append(time.monotonic() - began)
        if stop.wait(pause_s):
            break
    return times_s
