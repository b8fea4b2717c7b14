"""The phone's sensing modules in Chromium."""

import base64
import json

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from phone import open_phone
from phone_motion import doing, feed, set_wall_clock, simulate_phone, wait
from situa_sensors import Signal, Surroundings, read_recording
from situa_sensors.surroundings._sound import peak_features, sound_features

_T = np.arange(0, 20, 0.02)
SWAY = Signal(_T, np.column_stack([0.3 * np.sin(4 * np.pi * _T), np.full(len(_T), 0.9), np.full(len(_T), -0.2)]))
REFUSAL = "(error) => `${error.what} ${error.why}`"


def sensing(open_page, module, phone=None, **options):
    """A page with the module's exports in `window.own`."""
    page = open_phone(open_page, **options)
    if phone:
        simulate_phone(page, phone)
    page.goto("/accounts/login/")
    page.evaluate(f"async () => {{ window.own = await import('/static/app/{module}.js') }}")
    return page


def moving(open_page, phone):
    page = sensing(open_page, "sensing/motion", phone)
    page.get_by_label("Username").click()
    page.evaluate("async () => { window.got = []; window.motion = await own.openMotion((...s) => got.push(s)) }")
    wait(page, 1)
    return page


@pytest.mark.parametrize("phone", ["android", "iphone", "ipad"])
def test_every_phone_gives_the_same_even_signal_from_uneven_batched_and_null_events(open_page, phone):
    page = moving(open_page, phone)
    began_s = feed(page, SWAY)
    got = np.array(page.evaluate("got"))
    assert len(got) > 990
    assert np.allclose(np.diff(got[:, 0]), 0.02, atol=1e-5)
    true = np.column_stack([np.interp(got[:, 0] - began_s, _T, axis) for axis in SWAY.acceleration_g.T])
    assert np.abs(got[:, 1:] - true).mean() < 0.005
    assert np.abs(got[:, 1:] - true).max() < 0.05


def test_holes_and_sleep_are_not_bridged_and_time_never_runs_backwards(open_page):
    page = moving(open_page, "android")
    for between in (lambda: wait(page, 3), lambda: set_wall_clock(page, 600), lambda: set_wall_clock(page, -3600)):
        feed(page, SWAY, 0, 2)
        between()
    feed(page, SWAY, 0, 2)
    page.evaluate("motion.close()")
    feed(page, SWAY, 0, 2)
    steps = np.diff(np.array(page.evaluate("got"))[:, 0])
    assert steps.min() > 0.019
    assert len(steps) == pytest.approx(400, abs=10)
    assert steps[steps > 0.021] == pytest.approx([3, 600], abs=0.1)


def test_a_computer_has_no_motion_and_an_iphone_may_refuse_it(open_page):
    opening = f"own.openMotion(() => {{}}).catch({REFUSAL})"
    page = sensing(open_page, "sensing/motion", "iphone")
    page.evaluate("simulatedPhone.permission = 'denied'")
    assert page.evaluate(opening) == "motion denied"
    assert sensing(open_page, "sensing/motion", permissions=["accelerometer"]).evaluate(opening) == "motion absent"


@pytest.mark.parametrize("rate_hz", [44_100, 48_000])
def test_sound_features_equal_pythons_on_real_clips(open_page, data, rate_hz):
    page = sensing(open_page, "sensing/sound")
    both = """([text, rate]) => {
        const clip = new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
        return [own.soundFeatures(clip, rate), own.peakFeatures(clip, rate)];
    }"""
    for scene in sorted((data / "audio-scenes" / "train").iterdir()):
        samples, own_hz = soundfile.read(min(scene.glob("*.flac")), frames=64_000)
        clip = resample_poly(samples, rate_hz, own_hz).astype("<f4")
        sound, peak = page.evaluate(both, [base64.b64encode(clip).decode(), rate_hz])
        assert sound == pytest.approx(sound_features(clip.astype(float), rate_hz), abs=0.0011)
        assert peak == pytest.approx(peak_features(clip.astype(float), rate_hz), abs=0.0011)
    assert page.evaluate(both, [base64.b64encode(np.full(rate_hz, 0.1, "<f4")).decode(), rate_hz]) == [None, None]


def test_surroundings_hold_the_local_time_raw_sounds_features_and_the_location(open_page):
    where = {"permissions": ["geolocation"], "geolocation": {"latitude": 40.4, "longitude": -3.7, "accuracy": 12}}
    page = sensing(open_page, "sensing/surroundings", timezone_id="America/St_Johns", **where)
    page.get_by_label("Username").click()
    seen = page.evaluate("""() => new Promise((observed, refused) => {
        navigator.mediaDevices.getUserMedia = async ({ audio }) => {
            const context = new AudioContext();
            const tone = new OscillatorNode(context, { frequency: 1000 });
            const microphone = context.createMediaStreamDestination();
            tone.connect(microphone);
            tone.start();
            window.asked = audio;
            return microphone.stream;
        };
        own.watchSurroundings({ sound: true, location: true }, observed).catch(refused);
    })""")
    seen = Surroundings(**seen)
    assert page.evaluate("[asked.echoCancellation, asked.noiseSuppression, asked.autoGainControl]") == [False] * 3
    assert len(seen.sound) == 60
    assert seen.sound_peak[0] == pytest.approx(1000, abs=12)
    assert seen.location.lat == 40.4
    assert seen.time.utcoffset().total_seconds() in (-12_600, -9000)
    assert seen.time.timestamp() == pytest.approx(seen.t, abs=1)


def test_location_needs_both_the_scenario_and_the_patient_and_may_be_refused(open_page):
    page = sensing(open_page, "sensing/surroundings", permissions=[])
    wanted = (
        "([committee, use_location]) => own.sourcesFor({ contexts: { a: {}, b: {} }, committee }, { use_location })"
    )
    assert page.evaluate(wanted, [["location"], True]) == {"sound": False, "location": True}
    assert page.evaluate(wanted, [["location", "sound"], False]) == {"sound": True, "location": False}
    assert page.evaluate(wanted, [["time"], True]) == {"sound": False, "location": False}
    assert (
        page.evaluate(f"own.watchSurroundings({{ location: true }}, () => {{}}).catch({REFUSAL})") == "location denied"
    )


def judged(page, values, early=False):
    """The problem, and the first and last second that were kept. Values are rounded as a browser rounds them."""
    samples = np.column_stack([np.arange(len(values)) / 50, (values * 9.80665).round(1) / 9.80665]).tolist()
    return page.evaluate(
        """([text, span]) => {
            const { problem, samples } = own.judge(JSON.parse(text), span);
            return [problem, samples[0][0], samples.at(-1)[0]];
        }""",
        [json.dumps(samples), {"startS": 0, "endS": len(values) / 50, "early": early, "windowS": 4}],
    )


def test_real_rest_passes_a_table_does_not_and_handling_is_trimmed(open_page, data):
    page = sensing(open_page, "train/quality")
    for path in sorted((data / "hapt").glob("*-run1.csv.gz")):
        recording = read_recording(path)
        for activity in ("sitting", "standing", "lying", "walking"):
            assert judged(page, doing(recording, activity).acceleration_g)[0] is None, (path.name, activity)
    random = np.random.default_rng(0)
    for face in (1, -1):
        assert judged(page, random.normal([0.02, -0.01, face], 0.003, (1500, 3)))[0] == "still"
    fumbling = random.normal([0, 0.6, 0.8], 0.2, (200, 3))
    sitting = doing(recording, "sitting").acceleration_g[100:700]
    assert judged(page, np.vstack([fumbling, sitting, sitting, fumbling]), early=True) == [None, 4, 27.98]
