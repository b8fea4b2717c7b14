"""Gesture libraries over REST, with real letters."""

import numpy as np
import pytest

from air_letters import RATE_HZ, letters, motion, with_rests
from situa.audit.models import Entry
from situa.gestures import _limits as limits
from situa.gestures.models import Recognition, Template
from situa_classifiers.warping._library import Cut, Recogniser

WAVE = np.sin(np.linspace(0, [6, 9, 12], 100))


@pytest.fixture
def written(data):
    return letters(data)


@pytest.fixture
def library(api, written):
    """Calls a route of a shared library that holds four examples each of A, B and C."""
    made = api("expert", "post", "libraries/", {"name": "Letters", "shared": True}).json()

    def call(who, method, route="", body=None, status=None):
        response = api(who, method, f"libraries/{made['id']}/{route}", body)
        assert response.status_code == status if status else response.status_code < 300, response.text
        return response.json() if response.content else None

    for label in "ABC":
        for samples in written[label][:4]:
            call("expert", "post", "templates/", motion(samples, label=label))
    return call


def recognise(library, who, samples):
    (answer,) = library(who, "post", "recognitions/", motion(samples))["recognitions"]
    return answer


def settle(library, answer, label, **options):
    return library("patient", "put", f"recognitions/{answer['id']}/feedback/", {"label": label}, **options)


def standing(library, who="patient"):
    """The labels of their own templates, and each reputation that is not 0."""
    shown = library(who, "get", "templates/")["results"]
    return [own["label"] for own in shown if not own["shared"]], [
        (own["label"], own["reputation"]) for own in shown if own["reputation"]
    ]


def test_new_letters_are_recognised_at_any_rate_and_stillness_is_not(library, written):
    assert [recognise(library, "patient", written[label][6])["label"] for label in "CAB"] == list("CAB")
    slow = motion(written["B"][7][::4]) | {"rate_hz": RATE_HZ / 4}
    assert library("patient", "post", "recognitions/", slow)["recognitions"][0]["label"] == "B"
    noise = np.random.default_rng(0).normal(size=(200, 3))
    assert [recognise(library, "patient", [0, 0, 1] + noise * g)["label"] for g in (0.003, 0.5)] == ["unknown"] * 2


def test_a_stream_gives_each_gesture_once_whether_sent_whole_or_in_parts(library, written):
    stream = with_rests([written[label][5] for label in "CABBA"])
    whole = library("patient", "post", "recognitions/", motion(stream, split=True))["recognitions"]
    assert [own["label"] for own in whole] == list("CABBA")
    assert whole[0]["start_s"] == pytest.approx(1.5, abs=0.4)
    start, labels = 0, []
    for stop in range(100, len(stream) + 100, 100):
        part = motion(stream[start:stop], split=True, more=stop < len(stream))
        answer = library("patient", "post", "recognitions/", part)
        start += answer["resume_at"]
        labels += [own["label"] for own in answer["recognitions"]]
    assert labels == list("CABBA")


def test_a_correction_teaches_only_its_sender_and_counts_once(library, written):
    before = recognise(library, "other_patient", written["Z"][1])
    answer = recognise(library, "patient", written["Z"][0])
    assert settle(library, answer, "Z") == settle(library, answer, "Z")
    assert standing(library) == (["Z"], [])
    assert recognise(library, "patient", written["Z"][1])["label"] == "Z"
    for who in ("other_patient", "expert"):
        assert recognise(library, who, written["Z"][1])["neighbours"] == before["neighbours"]
        assert (standing(library, who), library(who, "get")["labels"]) == (([], []), list("ABC"))


def test_feedback_moves_your_own_reputations_and_changing_your_mind_undoes_it(library, written):
    first, second = (recognise(library, "patient", written["A"][6]) for _ in range(2))
    for _ in range(2):
        settle(library, first, "A")
    assert (standing(library), standing(library, "other_patient")) == (([], [("A", 1)]), ([], []))
    settle(library, second, "B")
    assert standing(library) == (["B"], [("B", 1)])
    settle(library, second, "A")
    assert standing(library) == ([], [("A", 2)])
    assert settle(library, second, "unknown")["actual"] == "unknown"
    assert standing(library) == ([], [])


def test_an_example_sent_twice_is_one_template_with_the_first_spelling_of_its_name(library):
    for label, samples in (("Wave hello", WAVE), ("Wave hello", WAVE), ("wave_HELLO", -WAVE), ("a", WAVE / 2)):
        library("patient", "post", "templates/", motion(samples, label=label))
    assert standing(library)[0] == ["Wave hello", "Wave hello", "a"]


def test_the_care_team_sees_personal_templates_and_the_patient_is_told(library, clinic):
    (mine,) = library("patient", "post", "templates/", motion(WAVE, label="wave"))["templates"]
    ours = library("clinician", "get", "templates/")["results"][0]["id"]
    assert not Entry.objects.exists()
    assert library("clinician", "get", "templates/?patient=patient")["results"][-1]["owner"] == "patient"
    library("expert", "get", f"templates/{ours}/compare/{mine['id']}/")
    logged = Entry.objects.filter(patient=clinic.patient, what="your gestures")
    assert sorted(logged.values_list("viewer_name", flat=True)) == ["clinician", "expert"]


def test_a_comparison_gives_the_distance_that_recognition_uses_and_a_path_from_end_to_end(library, written):
    a, also_a, *_, c = library("patient", "get", "templates/")["results"]
    near, far = (library("patient", "get", f"templates/{a['id']}/compare/{other['id']}/") for other in (also_a, c))
    assert 0 < near["distance"] < far["distance"]
    assert (far["path"][0], far["path"][-1]) == ([0, 0], [len(own["acceleration_g"]) - 1 for own in (a, c)])
    used = {own["template"]: own["distance"] for own in recognise(library, "patient", written["A"][0])["neighbours"]}
    assert used[also_a["id"]] == pytest.approx(near["distance"], rel=1e-3)


def test_people_keep_their_templates_when_a_shared_library_is_deleted(api, library):
    library("patient", "post", "templates/", motion(WAVE, label="wave"))
    library("expert", "delete")
    (left,) = api("patient", "get", "libraries/").json()["results"]
    assert (left["name"], left["shared"], left["labels"]) == ("Letters", False, ["wave"])
    assert api("other_patient", "get", "libraries/").json()["results"] == []


def test_a_shared_library_outlasts_its_keeper_and_a_patients_data_does_not_outlast_them(library, clinic):
    settle(library, recognise(library, "patient", WAVE), "wave")
    clinic.prescription.delete()
    clinic.patient.delete()
    clinic.expert.is_active = False
    clinic.expert.save()
    assert (Template.objects.count(), Recognition.objects.count()) == (12, 0)
    assert [library(who, "get")["may_edit"] for who in ("other_expert", "other_patient")] == [True, False]


def test_what_would_pass_a_limit_is_refused_whole_and_takes_nobody_elses_room(api, library, written, monkeypatch):
    for name, most in {"SHARED": 13, "PERSONAL": 1, "RECOGNITIONS": 2, "LIBRARIES": 1, "AT_ONCE": 2}.items():
        monkeypatch.setattr(limits, f"MOST_{name}", most)
    two, three = (motion(with_rests(written["D"][:count]), label="D", split=True) for count in (2, 3))
    assert "limit of 13 shared" in library("expert", "post", "templates/", two, 400)["detail"]
    assert "limit is 2" in library("patient", "post", "recognitions/", three, 400)["detail"]
    for who in ("patient", "other_patient"):
        library(who, "post", "templates/", motion(WAVE, label="wave"))
    answers = [recognise(library, "patient", own) for own in written["A"][5:8]]
    assert "limit of 1 personal" in settle(library, answers[-1], "B", status=400)["detail"]
    assert library("patient", "get", "recognitions/")["results"] == answers[1:]
    assert (Template.objects.count(), standing(library)) == (14, (["wave"], []))
    monkeypatch.setattr(limits, "MOST_SHARED_S", sum(own.seconds for own in Template.objects.filter(owner=None)) + 1)
    assert (
        "s in all" in library("expert", "post", "templates/", motion(np.tile(WAVE, (2, 1)), label="w"), 400)["detail"]
    )
    library("expert", "post", "templates/", motion(WAVE, label="w"))
    assert "limit of 1 libraries" in api("expert", "post", "libraries/", {"name": "More"}).json()["detail"]


def test_bad_input_is_refused_with_its_cause(api):
    route = f"libraries/{api('patient', 'post', 'libraries/', {'name': 'Mine'}).json()['id']}"
    assert "no templates yet" in api("patient", "post", f"{route}/recognitions/", motion(WAVE)).json()["detail"]
    for change, cause in (
        ({"acceleration_g": [[0, 1]] * 50}, "x, y and z"),
        ({"acceleration_g": [[0, 1, None]] * 50}, "must be a number"),
        ({"acceleration_g": {"x": 1}}, "not a table"),
        ({"acceleration_g": [[0, 0, 9.8]] * 50}, "m/s²"),
        ({"acceleration_g": [[0, 0, 1]] * 50}, "No gesture"),
        ({"acceleration_g": [], "split": True}, "No gesture"),
        ({"acceleration_g": []}, "0.2 to 10 s"),
        ({"acceleration_g": [[0, 0, 1]] * 1100}, "0.2 to 10 s"),
        ({"acceleration_g": [[0, 0, 1]] * 7000, "split": True}, "60 s"),
        ({"acceleration_g": [[0, 0, 1]] * 12_001}, "12,000 samples"),
        ({"rate_hz": 0}, "rate_hz"),
        ({"rate_hz": "nan"}, "rate_hz"),
        ({"label": "Unknown"}, "another name"),
        ({"label": "a\nb"}, "one line"),
    ):
        response = api("patient", "post", f"{route}/templates/", motion(WAVE, label="wave") | change)
        assert (response.status_code, cause in response.json()["detail"]) == (400, True), response.text
    assert not Template.objects.exists()


def test_being_your_own_or_well_reputed_settles_a_close_call_and_no_other(written):
    first, second, query = written["A"][:3]
    recogniser = Recogniser([first, first, second, *written["B"][:2]], ["A", "twin", "twin", "B", "B"])

    def label(samples, own=(), reputed=()):
        return recogniser.answer(Cut(samples, 0, 1), np.isin(range(5), own), 9 * np.isin(range(5), reputed)).label

    assert [label(first), label(first, own=[1]), label(first, reputed=[1])] == ["A", "twin", "twin"]
    assert label(query, own=[3, 4], reputed=[3, 4]) in ("A", "twin")


@pytest.mark.parametrize("rest_s", [1, 3])
def test_rest_around_a_gesture_does_not_hide_it(library, written, rest_s):
    sent = [(label, with_rests([own], rest_s)) for label in "ABC" for own in written[label][4:7]]
    assert [recognise(library, "patient", samples)["label"] for _, samples in sent] == [label for label, _ in sent]
