"""Simulated patients who stream through the real spool and courier, and fall once in each of three acts."""

import secrets
import time
from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np

from faults.rigs import DEADLINE_S, Balanced
from running import eventually
from simulated import falling
from situa_classifiers import Monitor
from situa_client._courier import Courier
from situa_client._messages import WindowMessage
from situa_client._spool import Label, Spool
from situa_sensors import Signal, cut_windows

WINDOW_S, ACT_WINDOWS, ACTS = 4, 10, 3


@cache
def motion(number):
    """Each falls at their own moment, so that no two have the same results."""
    act = falling(8 + 0.2 * number)
    g = np.tile(act.sensors["waist"].acceleration_g, (ACTS, 1))
    return replace(act, sensors={"waist": Signal(np.arange(len(g)) / 25, g)})


class Wearer:
    def __init__(self, rig, number, started_at):
        patient, urls = rig.patients[number], [own.url for own in rig.webs]
        self.prescription, self.stream = patient["prescription"], secrets.token_hex(8)
        self.started_at, self.clock_ahead = started_at, timedelta(0)
        self.model, self.windows = rig.model, list(cut_windows(motion(number), WINDOW_S))
        self.starts, self.answers, self.breaks, self.problems = [], [], 0, []
        self.client = Balanced(urls[::-1] if number % 2 else urls, patient["token"])
        whose = {"url": urls[0], "patient": str(number), "prescription": self.prescription}
        self.spool = Spool.create(Label(**whose, stream=self.stream, started_at=started_at))
        self.courier = Courier(
            self.client, [], self.spool, self, lambda: time.time() + self.clock_ahead.total_seconds()
        )
        self.courier.start()

    def record(self):
        seq = len(self.starts)
        message = WindowMessage.of(self.windows[seq], self.stream, seq, self.started_at + self.clock_ahead)
        self.spool.put(message.model_dump_json(exclude_none=True))
        self.starts.append(message.start)
        self.courier.nudge()

    def offline(self):
        """What was recorded, at the times that its clock gave, classified with no server."""
        monitor = Monitor(self.model)
        for window, start in zip(self.windows, self.starts, strict=True):
            start_s = (start - self.starts[0]).total_seconds()
            yield monitor.step(replace(window, start=start_s, end=start_s + WINDOW_S))

    def connection(self, up):
        self.breaks += not up

    def answered(self, spool, result, policy):
        self.answers.append(result)

    def refused(self, spool, refusal):
        self.problems.append(refusal)

    def blocked(self, spool, error):
        self.problems.append(error)


class Ward:
    def __init__(self, rig):
        self.rig, started_at = rig, next(rig.slots)
        self.wearers = [Wearer(rig, number, started_at) for number in range(len(rig.patients))]
        self.earlier_alerts = {own["id"] for own in rig.carer.each("alerts/")}
        self.jobs = []

    def record(self, windows):
        for _ in range(windows):
            for own in self.wearers:
                own.record()

    @property
    def answered(self):
        return sum(len(own.answers) for own in self.wearers)

    @property
    def unanswered(self):
        return sum(len(own.starts) for own in self.wearers) - self.answered

    @property
    def cut_off(self):
        return sum(bool(own.breaks) for own in self.wearers)

    def drain(self):
        eventually(lambda: not self.unanswered or any(own.problems for own in self.wearers), DEADLINE_S)
        assert [problem for own in self.wearers for problem in own.problems] == []

    def lead_up(self):
        """The first act is answered, and the second is under way: a fault now meets windows in flight."""
        self.record(ACT_WINDOWS)
        self.drain()
        self.jobs.append(self.rig.begin_training())
        self.record(3)

    def end_second_act(self):
        self.record(2 * ACT_WINDOWS - len(self.wearers[0].starts))

    def finish(self):
        for own in self.wearers:
            while len(own.starts) < len(own.windows):
                own.record()
        self.drain()

    def close(self):
        for own in self.wearers:
            own.courier.stop()
            own.spool.close()
