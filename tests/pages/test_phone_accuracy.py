"""From an invitation to live answers, with a real person's recordings as the phone's motion."""

import csv
import io
import os
from datetime import datetime

import numpy as np
import pytest
from playwright.sync_api import expect

from phone import open_phone, pair
from phone_motion import feed, simulate_phone
from phone_training import train_by_phone
from running import classified, eventually, run_here
from situa_sensors import read_recording

ACTIVITIES = ("walking", "stairs_up", "stairs_down", "sitting", "standing", "lying")
SCENARIO = f"name: At the waist\nsensors: [waist]\ncontexts:\n  home: {{activities: [{', '.join(ACTIVITIES)}]}}\n"
WINDOW_S = 4


def right_and_scored(recording, answers):
    """`answers` are (start in the recording's seconds, activity). Windows of one activity throughout are scored."""
    signal, marks = recording.sensors["waist"], []
    names = np.array([*recording.labels, ""])[signal.label_codes]
    for start, activity in answers:
        truth = set(names[(signal.t >= start) & (signal.t < start + WINDOW_S)])
        if len(truth) == 1 and truth <= set(ACTIVITIES):
            marks.append(activity in truth)
    return sum(marks), len(marks)


def by_command(folder, first, second):
    (folder / "scenario.yaml").write_text(SCENARIO)
    run_here("train", first, "--scenario", folder / "scenario.yaml", "--out", folder / "model.json")
    rows = csv.DictReader(io.StringIO(classified(folder / "model.json", second)))
    return [(float(row["start"]), row["activity"]) for row in rows]


def by_phone(page, server, phone, first, second):
    simulate_phone(page, phone, ago_s=3600)
    client = pair(page, server, SCENARIO, name=f"{phone} wearer")
    page.get_by_role("link", name="Train").first.click()
    train_by_phone(page, first)
    page.evaluate("location.hash = '#live'")
    page.get_by_role("button", name="Start", exact=True).click()
    expect(page.get_by_role("button", name="Stop")).to_be_visible()
    began_s, route = feed(page, second), f"prescriptions/{client.own_prescription()['id']}/results/"
    windows = second.sensors["waist"].t[-1] // WINDOW_S - 1
    results = eventually(lambda: len(found := list(client.each(route))) >= windows and found, every_s=0.5)
    return [(datetime.fromisoformat(own["start"]).timestamp() - began_s, own["activity"]) for own in results]


@pytest.mark.parametrize("person", os.environ.get("SITUA_PHONE_PEOPLE", "user01").split())
@pytest.mark.parametrize("phone", ["iphone", "android"])
def test_a_phone_is_right_about_as_often_as_the_command(open_page, server, data, tmp_path, phone, person):
    paths = [data / "hapt" / f"{person}-run{run}.csv.gz" for run in (1, 2)]
    first, second = map(read_recording, paths)
    live = right_and_scored(second, by_phone(open_phone(open_page), server, phone, first, second))
    offline = right_and_scored(second, by_command(tmp_path, *paths))
    print(f"{person}, {phone}: {live[0]} of {live[1]} right; situa classify: {offline[0]} of {offline[1]}")
    assert live[1] >= 0.9 * offline[1] > 0
    assert live[0] / live[1] >= offline[0] / offline[1] - 0.1
