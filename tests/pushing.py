"""Sends recordings as Sensor Logger's HTTP push would. It shares no code with the product's reader."""

import csv
import io
import json
import zipfile
from itertools import groupby

from simulated import WORN_ON

PHONE_YAML = """\
name: Phone
sensors: [waist]
contexts:
  home: {activities: [sitting, standing, walking, running]}
"""
TEST_BUTTON = {"messageId": 0, "sessionId": "test", "payload": [{"name": "test", "time": 0, "values": []}]}


def exported_entries(path):
    """Every record of an export, as a push has it."""
    if path.suffix == ".json":
        records = json.loads(path.read_text())
    else:
        tables = (path if path.is_dir() else zipfile.Path(path)).iterdir()
        records = [row | {"sensor": own.stem} for own in tables for row in csv.DictReader(io.StringIO(own.read_text()))]
    return [
        {
            "name": own["sensor"].lower(),
            "time": int(own["time"]),
            "values": {key: float(own[key]) for key in ("x", "y", "z", "latitude") if key in own},
        }
        for own in records
        if "time" in own
    ]


def simulated_entries(signal, name="totalacceleration", per_g=9.80665, start=WORN_ON):
    return [
        {
            "name": name,
            "time": int(start.timestamp()) * 10**9 + round(t * 1e9),
            "values": dict(zip("xyz", (per_g * axes).tolist(), strict=True)),
        }
        for t, axes in zip(signal.t.tolist(), signal.acceleration_g, strict=True)
    ]


def pushes(entries, session="one", first=0, period_s=1.0):
    batches = groupby(sorted(entries, key=lambda own: own["time"]), lambda own: own["time"] // int(period_s * 1e9))
    return [
        {"messageId": number, "sessionId": session, "deviceId": "phone", "payload": list(batch)}
        for number, (_, batch) in enumerate(batches, first)
    ]
