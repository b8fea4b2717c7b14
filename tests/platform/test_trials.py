"""Trials, suggestions and their data, over REST."""

import io
import json
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from django.core.files.base import ContentFile

from simulated import SCENARIO, scenario_with
from situa.privacy.models import Choices
from situa.trials._clips import read_with_clips
from situa.trials.models import DataFile, DataSet, Suggestion, Trial
from situa.trials.tasks import run_suggestion, run_trial
from situa.workbench._sheet import Drawing, Node, Sheet
from situa.workbench.models import Draft
from situa_classifiers import evaluate
from situa_sensors import InputError, read_recording, read_surroundings
from situa_sensors.surroundings._sound import read_sound


@pytest.fixture
def bench(clinic, api, files):
    """A draft that is shared with an expert who has other patients."""
    draft = Draft.begin(clinic.expert, Sheet.of(SCENARIO))
    draft.editors.add(clinic.other_expert)
    route = f"drafts/{draft.pk}/"

    def upload(**names):
        sent = {field: ContentFile((files / name).read_bytes(), name) for field, name in names.items()}
        return api("expert", "post", f"{route}data/", sent, form=True)

    def run(kind, **body):
        started = api("expert", "post", f"{route}{kind}/", body)
        assert started.status_code == 202, started.json()
        (run_trial if kind == "trials" else run_suggestion)(started.json()["id"])
        return api("expert", "get", f"{route}{kind}/{started.json()['id']}/").json()

    return SimpleNamespace(draft=draft, route=route, upload=upload, run=run)


def test_a_trial_gives_the_figures_of_evaluate_and_its_files_can_be_deleted(
    bench, api, files, model, django_capture_on_commit_callbacks
):
    data = bench.upload(
        motion="train.csv", surroundings="train.jsonl", test_motion="day.csv", test_surroundings="day.jsonl"
    ).json()
    trial = bench.run("trials", data_set=data["id"])
    expected = evaluate(model, read_recording(files / "day.csv"), read_surroundings(files / "day.jsonl"))
    for kind in ("activity", "context"):
        assert trial[f"{kind}_accuracy"] == expected[kind]["accuracy"]
        assert sum(cell["windows"] for cell in trial["report"]["draft"][kind]["cells"]) == expected[kind]["scored"]

    stored = [Path(own.file.path) for own in DataFile.objects.all()]
    address = next(iter(read_surroundings(files / "train.jsonl")[0].wifi))
    assert len(stored) == 4
    assert not any(address in path.read_text() for path in stored)
    with django_capture_on_commit_callbacks(execute=True):
        assert api("expert", "delete", f"{bench.route}data/{data['id']}/").status_code == 204
    assert not any(path.exists() for path in stored)
    assert not Trial.objects.exists()


def test_only_those_who_may_see_the_data_see_what_was_run_on_it(bench, trained, api, client):
    data = DataSet.objects.create(draft=bench.draft, owner=trained.expert, name="walk.csv")
    routes = {}
    for source in (data, trained.patient):
        trial = Trial.begin(bench.draft, source, trained.expert)
        trial.mistakes.create(number=0, detail={"signals": []})
        suggestion = Suggestion.begin(bench.draft, "home", source, trained.expert)
        routes[source] = [f"trials/{trial.pk}/", f"trials/{trial.pk}/mistakes/0/", f"suggestions/{suggestion.pk}/"]
    records = [f"data/{data.pk}/", *routes[data], *routes[trained.patient]]
    lists = ["data/", "trials/", "recorded-patients/"]

    for name, status in {None: 401, "patient": 403, "clinician": 403, "other_expert": 404, "expert": 200}.items():
        assert {api(name, "get", bench.route + route).status_code for route in records} == {status}, name
        if status == 200:
            continue
        for route in (own for own in records if "mistakes" not in own):
            assert api(name, "delete", bench.route + route).status_code == status
        for kind in ("trials/", "suggestions/"):
            for source in ({"patient": trained.patient.pk}, {"data_set": data.pk}):
                assert api(name, "post", bench.route + kind, source | {"context_name": "home"}).status_code == status
    assert [len(api("expert", "get", bench.route + route).json()["results"]) for route in lists] == [1, 2, 1]
    assert [api("other_expert", "get", bench.route + route).json()["results"] for route in lists] == [[], [], []]

    trained.patient.carers.remove(trained.expert)
    assert {api("expert", "get", bench.route + route).status_code for route in routes[trained.patient]} == {404}
    bench.draft.editors.clear()
    assert {api("other_expert", "get", bench.route + route).status_code for route in lists} == {404}
    assert api("other_expert", "post", f"{bench.route}data/", {}, form=True).status_code == 404
    for name, status in {"expert": 200, "other_expert": 404, "clinician": 302, "patient": 302}.items():
        client.force_login(getattr(trained, name))
        assert client.get(f"/admin/{bench.route}try/").status_code == status


def test_a_patients_trial_is_the_same_whatever_they_keep_private(bench, trained):
    before = bench.run("trials", patient=trained.patient.pk)
    Choices.objects.create(patient=trained.patient, contexts=["gym"], activities=["sitting"], use_location=True)
    assert before["report"]["held_out"] == 0.3
    assert bench.run("trials", patient=trained.patient.pk)["report"] == before["report"]


def test_a_trial_keeps_the_draft_as_it_was_and_names_the_version_before(bench, clinic, api):
    bench.draft.versions.add(clinic.scenario)
    assert Trial.begin(bench.draft, clinic.patient, clinic.expert).previous is None
    draft = bench.draft.revised(Sheet.of(scenario_with(window_s=2)), 1, clinic.expert)
    trial = Trial.begin(draft, clinic.patient, clinic.expert)
    draft.revised(Sheet(), 2, clinic.expert)
    run_trial(trial.pk)
    shown = api("expert", "get", f"{bench.route}trials/{trial.pk}/").json()
    assert (trial.document.window_s, shown["previous_version"], shown["outdated"]) == (2, 1, True)
    assert "has no training recordings" in shown["error"]
    assert (
        "not finished"
        in api("expert", "post", f"{bench.route}trials/", {"patient": clinic.patient.pk}).json()["detail"]
    )


def test_a_network_is_suggested_while_the_drawing_is_invalid(bench, clinic):
    sheet = bench.draft.sheet
    broken = Drawing(nodes=[Node(name="ankle.sway")], links=[("ankle.sway", "ankle.sway")])
    rows = [row.model_copy(update={"network": broken}) for row in sheet.contexts]
    assert bench.draft.revised(sheet.model_copy(update={"contexts": rows}), 1, clinic.expert).problems
    suggestion = bench.run("suggestions", data_set=bench.upload(motion="day.csv").json()["id"], context_name="gym")
    assert [parent for parent, _ in suggestion["links"]].count("activity") == 6


@pytest.mark.parametrize(
    ("names", "said"),
    [
        ({"test_motion": "day.csv"}, "Send `motion` files"),
        ({"motion": "day.csv", "test_motion": "day.csv"}, "is the same file as"),
        ({"motion": "day.csv", "surroundings": "scenario.yaml"}, "scenario.yaml, line 1"),
    ],
)
def test_files_that_cannot_be_used_are_refused_and_nothing_is_stored(bench, names, said):
    assert said in bench.upload(**names).json()["detail"]
    assert not DataSet.objects.exists()


def naming(*paths):
    return ContentFile("\n".join(json.dumps({"t": t, "audio": str(own)}) for t, own in enumerate(paths)).encode(), "s")


def test_clips_are_matched_by_path_among_the_uploads_and_never_read_from_the_servers_disk(tmp_path):
    paths = [tmp_path / name for name in ("home/a.wav", "gym/a.wav", "gym/b.wav", "gym/on-disk.wav")]
    for seed, path in enumerate(paths):
        path.parent.mkdir(exist_ok=True)
        soundfile.write(path, np.random.default_rng(seed).uniform(-0.5, 0.5, 4000), 8000)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for path in paths[:2]:
            archive.write(path, f"all/{path.parent.name}/{path.name}")
    clips, notes = [("clips.zip", packed), ("B.WAV", io.BytesIO(paths[2].read_bytes()))], []
    lines = naming("../home/a.wav", "..\\gym\\a.wav", "x/b.wav", paths[3], "park/a.wav")
    (read,) = read_with_clips([lines], clips, notes)
    assert [seen.sound for seen in read] == [*(read_sound(path)[0] for path in paths[:3]), None, None]
    assert "2 of the 5 sound clips" in notes[0]
    with pytest.raises(InputError, match=r'"a\.wav".* cannot be read as audio'):
        read_with_clips([naming("a.wav")], [("a.wav", io.BytesIO(b"words"))], [])
