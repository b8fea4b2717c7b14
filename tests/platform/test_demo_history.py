"""The demo's stories, and their way through the pipeline."""

from datetime import date, datetime, timedelta

import pytest

from situa.alerts.models import Alert
from situa.monitoring import _bulk
from situa.scenarios.models import Scenario
from situa.server import _demo, _history
from situa.server._stories import DAYS, STORIES, day_plan
from situa.totals._reading import today_of

COURSES = {story.course: story for story in STORIES}


@pytest.mark.parametrize("began", [date(2026, 3, 5), date(2026, 10, 25), date(2027, 1, 1)])
def test_one_patient_moves_more_over_the_week_and_one_less(began):
    def moving_s(course, days_ago):
        bouts = day_plan(COURSES[course], began - timedelta(days=days_ago), began)
        return sum(own.seconds for own in bouts if own.activity.startswith(("walking", "running", "stairs")))

    assert moving_s("improving", 1) > 2 * moving_s("improving", DAYS)
    assert moving_s("declining", DAYS) > 2 * moving_s("declining", 1)


def test_a_history_that_is_cut_off_carries_on_and_its_fall_is_detected_once(clinic, monkeypatch):
    story = COURSES["fall"]
    example = next(own for own in Scenario.publish_examples() if own.name == story.scenario)
    prescription = _demo._prescribed(clinic.patient, example, clinic.expert)
    _demo._train(prescription)
    prescription.refresh_from_db()
    # Before the sensors are put on, so that the day holds little but the fall.
    yesterday = today_of(clinic.patient) - timedelta(days=1)
    began = datetime(yesterday.year, yesterday.month, yesterday.day, 3, tzinfo=clinic.patient.zone)
    monkeypatch.setattr(_history.timezone, "now", lambda: began)
    monkeypatch.setattr(_bulk, "_WINDOWS_PER_BATCH", 50)

    cut_off = _history.History(story, prescription, began)
    monkeypatch.setattr(cut_off, "_stored", lambda results: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        cut_off.fill(0)
    assert prescription.results.count() == 50
    for _ in range(2):
        _history.History(story, prescription, began).fill(0)
    results = list(prescription.results.order_by("start"))
    assert len(results) == sum(own.seconds for own in _history.FALLING) / 4
    assert all(a.end == b.start for a, b in zip(results, results[1:], strict=False))
    assert {"sitting", "walking_slow"} <= {own.activity for own in results}
    (fall,) = Alert.objects.filter(kind="fall")
    assert timedelta(minutes=19) < began - fall.happened_at < timedelta(minutes=23)
