"""The load test's four measurements. Each prints its tables as it ends."""

import asyncio
import statistics
import threading
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence

from load_people import Patient
from load_servers import SITUA, Servers, cpu_s
from load_stored import KEPT, stored_bytes
from load_streams import WINDOW_S, WINDOWS_PER_DAY, Stream, Tally, open_all, pace
from load_visitors import Dashboard, keep_training
from recordings import print_table

_LIMIT_S = 0.5  # for the 99th percentile
_MEMORY_SAMPLES = 60
# The chores that count results come round this often. Before a measurement, they are given time to have work.
_CHORES_S = 15
_STEP_UP, _MOST_STEPS = 1.25, 30
_OVERLOAD = 1.5
_LATENCY = ("Median", "99th percentile", "Slowest")


class Bench:
    """Warmed-up servers, with a stream open for each patient."""

    def __init__(self, servers: Servers, patients: list[Patient], cookie: str, options: Namespace) -> None:
        self._servers, self._patients, self._cookie, self._options = servers, patients, cookie, options
        self._live = [self._stream(number, "live") for number in range(len(patients))]
        self.streams = list(self._live)
        self._write(self._live, not options.json)

    async def warm_up(self) -> None:
        rows, few = [], max(len(self._live) // 10, 1)
        for name, streams in (("The first, with start-up", self._live[:few]), ("The rest", self._live[few:])):
            began, before, before_mb = time.monotonic(), self._servers.cpu_s(), self._servers.memory_mb()[SITUA]
            tally = await open_all(streams)
            used_s, added_mb = (self._servers.cpu_s() - before)[SITUA], self._servers.memory_mb()[SITUA] - before_mb
            each = (_ms(used_s / tally.due), f"{added_mb / tally.due:.2f} MB")
            rows.append((name, f"{tally.due:,}", f"{time.monotonic() - began:.0f} s", *each, *_latency(tally)))
        print_table(("Warm-up", "Patients", "Took", "CPU for each", "Memory for each", *_LATENCY), rows)
        await self._stretch(self._live, WINDOW_S)

    async def echo(self) -> None:
        """CPU per window against that of a bare echo."""
        seconds, rows = self._options.echo_seconds, []
        for packed in (not self._options.json, self._options.json):
            self._write(self._live, packed)
            await self._stretch(self._live, min(_CHORES_S, seconds / 2))
            before = self._servers.cpu_s()
            tally = await self._stretch(self._live, seconds)
            used = self._servers.cpu_s()
            used.subtract(before)
            rows.append((packed, {name: own / tally.due for name, own in used.items()}, tally))
        self._write(self._live, not self._options.json)
        table = []
        with self._servers.echo() as (url, pid):
            streams = [self._stream(number, "echo", url) for number in range(len(self._patients))]
            self._write(streams, True)
            await open_all(streams)
            for packed, each_s, tally in rows:
                self._write(streams, packed)
                before_s = cpu_s(pid)
                echoed = await self._stretch(streams, seconds / 2)
                echo_s = (cpu_s(pid) - before_s) / len(echoed.latencies_s)
                size_kb = statistics.mean(len(frame.tail) for frame in streams[0].frames) / 1000
                ratios = [f"{own / echo_s:.1f}×" if echo_s else "" for own in (each_s[SITUA], sum(each_s.values()))]
                cells = (*(_ms(own, 2) for own in (echo_s, *each_s.values())), *ratios, _latency(tally)[1])
                table.append(("Packed" if packed else "JSON lists", f"{size_kb:.1f} kB", *cells))
            for stream in streams:
                stream.close()
        print_table(("CPU per window", "Frame", "Echo", *each_s, "Situa / echo", "All / echo", _LATENCY[1]), table)

    async def steady(self) -> None:
        """Every patient at the pace of life, while others train and a dashboard is open."""
        seconds, url, stop = self._options.seconds, self._servers.urls[0], threading.Event()
        trainees = self._patients[::-1]
        dashboard = Dashboard(self._servers.urls[-1], self._cookie, self._patients[0])
        await asyncio.to_thread(lambda: [own.person.training_csv for own in trainees])
        bytes_before = await asyncio.to_thread(stored_bytes)
        before, own_before_s, memory = self._servers.cpu_s(each=True), time.thread_time(), []
        try:
            async with asyncio.TaskGroup() as group:
                beside = [group.create_task(own) for own in (dashboard.stay_open(), self._sample(memory, seconds))]
                pause_s = self._options.training_pause
                training = group.create_task(asyncio.to_thread(keep_training, url, trainees, pause_s, stop))
                tally = await self._stretch(self._live, seconds)
                used, own_s = self._servers.cpu_s(each=True) - before, time.thread_time() - own_before_s
                stop.set()
                for task in beside:
                    task.cancel()
        finally:
            stop.set()
        grown = await asyncio.to_thread(stored_bytes)
        grown.subtract(bytes_before)

        row = (f"{len(self._live):,} patients, {seconds:g} s", f"{tally.due:,}", *_latency(tally))
        print_table(("Steady", "Windows", *_LATENCY, "Generator's CPU per window"), [(*row, _ms(own_s / tally.due, 2))])
        headings = ("Process", "CPU per window", "Memory: start", "Middle", "End", "Most", "Slope in the second half")
        print_table(headings, [(name, _ms(used[name] / tally.due, 2), *_course(memory, name)) for name in before])
        waits = {"Training: upload to model": training.result(), **dashboard.times_s}
        rows = [(name, len(own), _ms(statistics.median(own)), _ms(max(own))) for name, own in waits.items()]
        print_table(("Meanwhile", "Times", "Median", "Slowest"), [*rows, ("Watched", dashboard.results_seen, "", "")])
        grown["Kept for good"] = sum(grown[kind] for kind in KEPT)
        each = {kind: own / tally.due for kind, own in grown.items()}
        rows = [(kind, f"{own:,.0f}", f"{own * WINDOWS_PER_DAY / 1e6:.2f} MB") for kind, own in each.items()]
        print_table(("Stored", "Bytes per window", "Per patient-day"), rows)

    async def breaking(self) -> None:
        """The same patients send ever faster, to the limit and past it."""
        seconds, speed = self._options.step_seconds, 1.0
        headings = ("As if patients", "Offered a second", "Answered a second", *_LATENCY)
        print_table((*headings, "Waiting at the end", "Of those, held by clients", "Memory", "Verdict"), [])
        for _ in range(_MOST_STEPS):
            if not await self._step(seconds, speed):
                speed *= _OVERLOAD
                if not await self._step(2 * seconds, speed):  # or the first was only a hiccup
                    return
            speed *= _STEP_UP

    async def spool(self) -> None:
        """A few clients empty a day's backlog flat out, and the others stay live."""
        seconds, count = self._options.spool_seconds, min(self._options.spoolers, len(self._live) - 1)
        others, backlog = self._live[count:], Tally()
        calm = await self._stretch(others, seconds / 2)
        spools = [self._stream(number, f"spool{len(self.streams)}") for number in range(count)]
        self._write(spools, not self._options.json)
        self.streams += spools
        for stream in spools:
            first_s = time.time() - (WINDOWS_PER_DAY + 1) * WINDOW_S
            for number in range(WINDOWS_PER_DAY):
                stream.offer(backlog, time.monotonic(), first_s + number * WINDOW_S)
            stream.connect()
        began, busy = time.monotonic(), Tally()
        await pace(others, seconds, busy)
        for stream in spools:
            stream.withdraw()
        took_s = max(backlog.latencies_s, default=0) if not backlog.waiting else time.monotonic() - began
        rate = len(backlog.latencies_s) / (took_s or 1)
        await busy.drained()
        await backlog.drained()
        for stream in spools:
            stream.close()
        day = f"{count * WINDOWS_PER_DAY / rate / 60:.1f} min" if rate else "never"
        rows = [("None", *_latency(calm), "", ""), (count, *_latency(busy), f"{rate:,.0f}", day)]
        print_table(("Spools emptying", *(f"Others: {own}" for own in _LATENCY), "Spooled a second", "A day"), rows)

    async def _step(self, seconds: float, speed: float) -> bool:
        began, tally = time.monotonic(), Tally()
        await pace(self._live, seconds, tally, speed)
        took_s, waiting, held = time.monotonic() - began, tally.waiting, sum(own.held for own in self._live)
        memory_mb = self._servers.memory_mb()[SITUA]
        await tally.drained()
        offered = len(self._live) * speed / WINDOW_S
        holds = tally.percentile_s(99) <= _LIMIT_S and waiting <= offered * _LIMIT_S
        verdict = "holds" if holds else "loses windows" if tally.waiting else "slower, all answered"
        counts = (offered * WINDOW_S, offered, (tally.due - waiting) / took_s)
        cells = (*(f"{own:,.0f}" for own in counts), *_latency(tally), f"{waiting:,}", f"{held:,}")
        print("|", " | ".join((*cells, f"{memory_mb:,.0f} MB", verdict)), "|", flush=True)
        return holds

    async def _stretch(self, streams: Sequence[Stream], seconds: float) -> Tally:
        tally = Tally()
        await pace(streams, seconds, tally)
        await tally.drained()
        return tally

    async def _sample(self, memory: list[tuple[float, dict[str, float]]], seconds: float) -> None:
        while True:
            memory.append((time.monotonic(), await asyncio.to_thread(self._servers.memory_mb, each=True)))
            await asyncio.sleep(max(seconds / _MEMORY_SAMPLES, 1))

    def _stream(self, number: int, kind: str, echo_url: str = "") -> Stream:
        patient, urls = self._patients[number], self._servers.urls
        host = (echo_url or urls[number % len(urls)]).removeprefix("http://")
        url = f"ws://{host}/ws/v1/prescriptions/{patient.prescription}/stream/"
        # A prime apart, so that activities change, and scans come, at different moments.
        return Stream(url, patient.token, f"{kind}-{number}", 37 * number, echoed=bool(echo_url))

    def _write(self, streams: Sequence[Stream], packed: bool) -> None:
        """Chooses the form of the samples. The streams are those of the first patients."""
        for stream, patient in zip(streams, self._patients, strict=False):
            stream.frames = patient.person.frames(packed)

    def outcomes(self) -> Counter[str]:
        return sum((stream.outcomes for stream in self.streams), Counter())


def _ms(seconds: float, digits: int = 0) -> str:
    return f"{1000 * seconds:,.{digits}f} ms"


def _latency(tally: Tally) -> list[str]:
    return [_ms(tally.percentile_s(percent)) for percent in (50, 99, 100)]


def _course(memory: list[tuple[float, dict[str, float]]], name: str) -> list[str]:
    times_s, mb = [at_s for at_s, _ in memory], [own[name] for _, own in memory]
    half = len(mb) // 2
    slope = f"{60 * statistics.linear_regression(times_s[half:], mb[half:]).slope:+.1f} MB/min" if half > 1 else ""
    return [*(f"{own:,.0f} MB" for own in (mb[0], mb[half], mb[-1], max(mb))), slope]
