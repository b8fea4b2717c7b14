import io
from dataclasses import replace

import numpy as np
import pytest

from loggers import CLOCKS_S, PHONE_S, SHAKES, logged, marks, write_loggers
from running import run_here
from situa_sensors import InputError, Recording, Signal, read_recording, read_surroundings
from situa_sensors._recording import labelled_bouts
from situa_sensors.labelling._alignment import Logger, align
from situa_sensors.labelling._labels import Label, disjoint, read_labels
from situa_sensors.labelling._pyramid import build_pyramid, outline
from situa_sensors.labelling._shakes import find_shakes
from situa_sensors.labelling._simulation import Shaking


def errors_s(files, labels, rate_hz=25):
    recording, _ = align([Logger(own) for own in files.values()], labels)
    return np.array([own.t - PHONE_S - np.arange(len(own)) / rate_hz for own in recording.sensors.values()])


@pytest.mark.parametrize("seed", range(8))
def test_loggers_land_on_the_phones_clock_and_on_each_others_samples(seed):
    random = np.random.default_rng(seed)
    shakes, rate_hz = [Shaking.at_random(20, random)], (20, 25, 50, 200)[seed % 4]
    clocks_s = {"waist": PHONE_S + random.uniform(-600, 600), "wrist": (0, 1.2e9)[seed % 2]}
    errors = errors_s(logged(shakes, clocks_s, rate_hz=rate_hz), marks(shakes), rate_hz)
    assert np.abs(errors).max() < 0.1
    assert np.abs(errors[0] - errors[1]).max() < 0.5 / rate_hz


def test_a_second_shake_takes_out_drift():
    files = logged(drift=0.0015)
    assert np.abs(errors_s(files, marks())).max() < 0.05
    assert np.abs(errors_s(logged(SHAKES[:1], drift=0.0015), marks(SHAKES[:1]))).max() > 0.2


def test_gravity_is_not_needed():
    signal = logged()["wrist"].sensors["wrist"]
    linear = replace(signal, acceleration_g=signal.acceleration_g - np.median(signal.acceleration_g[:100], axis=0))
    assert [own.start - CLOCKS_S["wrist"] for own in find_shakes(linear)] == pytest.approx([6.1, 188.1], abs=0.1)


def test_real_running_and_jumping_are_no_shake_but_one_added_among_them_is_found(data):
    recording = read_recording(data / "dsads/p3-test.csv.gz")
    assert [find_shakes(own) for own in recording.sensors.values()] == [[]] * 5
    shaken = Shaking(50).added_to(recording.sensors["right_leg"], np.random.default_rng(0), range_g=2)
    logger = Logger(Recording({"leg": replace(shaken, t=shaken.t + PHONE_S - 590)}))
    assert align([logger], marks([Shaking(50)]))[1][0].offsets_s == pytest.approx([590], abs=0.1)


def test_with_no_shake_or_no_marker_it_asks_for_the_offset():
    with pytest.raises(InputError, match=r"waist\.csv: no shake was found.*offset"):
        errors_s(logged(()), marks())
    with pytest.raises(InputError, match=r"no sync marker.*offset"):
        errors_s(logged(), marks(()))


def test_two_equally_likely_shakes_are_refused_with_the_offset_of_each():
    with pytest.raises(InputError, match=r"2 equally likely ways.*-431\.[67]\d\d if .* or -613\.[67]"):
        errors_s(logged(), marks(SHAKES[:1]))


def test_the_markers_length_tells_two_shakes_apart():
    assert np.abs(errors_s(logged([SHAKES[0], Shaking(188, seconds=2.5)]), marks(SHAKES[:1]))).max() < 0.1


def test_a_marker_with_no_shake_is_reported():
    (correction,) = align([Logger(logged()["waist"])], marks([*SHAKES, Shaking(900)]))[1]
    assert correction.warnings == ("no shake fits sync marker 3",)


def test_a_far_clock_that_rests_on_one_shake_is_reported():
    far = logged(SHAKES[:1], CLOCKS_S | {"waist": PHONE_S + 3600})["waist"]
    assert "over 10 minutes out" in align([Logger(far)], marks(SHAKES[:1]))[1][0].warnings[0]


def test_labels_are_read_as_a_spreadsheet_saves_them():
    text = "My session\r\nKind;Label;Start;End\r\n;;;\r\nActivity;卧室;2026-03-05 15:00:00,5+01:00;1772719210,25\r\n"
    assert read_labels(io.BytesIO(text.encode("utf-16"))) == [Label(PHONE_S + 0.5, PHONE_S + 10.25, "activity", "卧室")]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("5,4,activity,a", "ends before"),
        ("#VALUE!,4,sync,", "expected a time"),
        ("1,4,nap,a", "kind"),
        ("1,4,context,", "label"),
    ],
)
def test_a_bad_label_is_refused_by_its_line(row, problem):
    with pytest.raises(InputError, match=f"line 2: .*{problem}"):
        read_labels(io.BytesIO(f"start,end,kind,label\n{row}\n".encode()))


def test_a_label_ends_where_the_next_of_its_kind_begins():
    labels = [Label(0, 9, "activity", "a"), Label(2, 3, "context", "c"), Label(5, np.inf, "activity", "b")]
    assert [own[:2] for own in disjoint(labels, "activity", 20)] == [(0, 5), (5, 20)]


@pytest.mark.parametrize(("start", "end"), [(0, 4000), (900, 1100), (999.5, 1000.5)])
def test_an_outline_is_bounded_and_keeps_a_spike_of_one_sample(start, end):
    t = np.r_[0:2000:0.01, 3000:4000:0.01]
    signal = Signal(t, np.zeros((len(t), 3)))
    signal.acceleration_g[100_000] = (7, -5, 0)
    stretches = outline(signal, build_pyramid(signal), start, end, 200)
    rows = np.concatenate(stretches)
    assert len(rows) <= 203
    assert len(stretches) == (2 if end > 3000 else 1)
    assert (rows[:, 5].max(), rows[:, 3].min()) == (7, -5)
    assert rows[rows[:, 5].argmax(), 0] == pytest.approx(1000, abs=2 * (end - start) / 200)


@pytest.mark.parametrize("shakes", [SHAKES, ()])
def test_situa_label_writes_files_that_train_a_model(tmp_path, shakes):
    labels, out, contexts = (tmp_path / name for name in ("labels.csv", "out.csv.gz", "contexts.jsonl"))
    labels.write_text("start,end,kind,label\n" + "".join(",".join(map(str, own)) + "\n" for own in marks()))
    offsets = [] if shakes else [f"--offset={name}={PHONE_S - own}" for name, own in CLOCKS_S.items()]
    run_here("label", labels, *write_loggers(tmp_path, shakes=shakes), "--out", out, "--contexts", contexts, *offsets)
    starts = {name: start - PHONE_S for name, start, _ in labelled_bouts(read_recording(out))}
    assert starts == pytest.approx({"sitting": 15, "walking": 60, "running": 100, "standing": 140}, abs=0.05)
    assert {own.context for own in read_surroundings(contexts)} == {"home", "gym"}
    run_here("train", out, "--surroundings", contexts, "--out", tmp_path / "model.json")


def plainly_shaken(axes, hz, strength_g, seconds, rate_hz=25, start=20, range_g=16, phases=(0, 0, 0)):
    signal = logged((), {"waist": PHONE_S + 500, "wrist": 0}, rate_hz=rate_hz)["waist"].sensors["waist"]
    s = (signal.t - signal.t[0] - start)[:, None]
    swing_g = strength_g * np.sin(2 * np.pi * hz * s + phases) * axes * ((s >= 0) & (s < seconds))
    shaken = replace(signal, acceleration_g=(signal.acceleration_g + swing_g).clip(-range_g, range_g))
    return Recording({"waist": shaken}, name="waist.csv")


@pytest.mark.parametrize("rate_hz", [25, 50])
@pytest.mark.parametrize(
    ("axes", "hz", "strength_g", "seconds", "options"),
    [
        ((1, 0, 0), 8, 2, 2, {}),
        ((1, 1, 1), 4, 4, 5, {"start": 70}),
        ((1, 1, 1), 6, 2, 3, {"phases": (0, 2, 4)}),
        *((axes, 5.3, 3, 4, {"range_g": 2}) for axes in np.eye(3)),
    ],
)
def test_a_plain_swing_aligns_even_if_clipped_or_in_a_loop(rate_hz, axes, hz, strength_g, seconds, options):
    file = plainly_shaken(axes, hz, strength_g, seconds, rate_hz, **options)
    labels = marks([Shaking(options.get("start", 20), seconds)])
    assert np.abs(errors_s({"waist": file}, labels, rate_hz)).max() < 0.1


WEAK = Shaking(188, swing_hz=2.8, strength_g=1.1)


def test_a_weak_shake_is_not_trusted_alone_but_takes_out_drift_where_a_marker_expects_it():
    with pytest.raises(InputError, match="no shake was found"):
        errors_s(logged([WEAK]), marks([WEAK]))
    assert np.abs(errors_s(logged([SHAKES[0], WEAK], drift=0.0015), marks([SHAKES[0], WEAK]))).max() < 0.1


def test_a_weak_shake_counts_if_another_logger_felt_it_clearly():
    files = logged([WEAK]) | {"wrist": logged([replace(WEAK, strength_g=3)])["wrist"]}
    assert np.abs(errors_s(files, marks([WEAK]))).max() < 0.1


@pytest.mark.parametrize(
    ("felt", "clock_s", "doubts"),
    [
        (Shaking(20, seconds=2.5), 3600, "10 minutes out; it differs from the marker in length"),
        (Shaking(20, swing_hz=2.8), 3600, "10 minutes out; it is as slow as running"),
        (Shaking(20, seconds=15), 0, "more than late taps explain"),
    ],
)
def test_a_lone_shake_that_is_odd_in_two_ways_is_refused_with_its_offset(felt, clock_s, doubts):
    file = logged([felt], CLOCKS_S | {"waist": PHONE_S + clock_s})["waist"]
    with pytest.raises(InputError, match=rf"waist\.csv: the movement 20 s into.*{doubts}.*offset as -\d+\.\d"):
        align([Logger(file)], marks(SHAKES[:1]))


def test_a_shake_that_the_file_cuts_short_is_not_used():
    signal = logged(SHAKES[:1])["wrist"].sensors["wrist"]
    assert [find_shakes(signal.take(slice(end))) for end in range(225, 270, 5)] == [[]] * 9
