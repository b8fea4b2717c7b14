import gzip
import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from situa_sensors import InputError, read_recording
from situa_sensors.formats import _text

HEADER = "t,sensor,x,y,z,label\n"
ROWS = "0.0,hip,0.1,-0.9,0.25,café\n0.0,arm,1.5,0.0,0.0,café\n0.04,hip,0.2,-1.0,0.5,\n0.08,hip,0.3,-1.1,0.75,sit\n"
PLAIN = HEADER + ROWS


def read(content, **options):
    file = io.BytesIO(content if isinstance(content, bytes) else content.encode())
    file.name = "walk.csv"
    return read_recording(file, **options)


def lines(change):
    return "".join(change(line) + "\n" for line in PLAIN.splitlines())


SAVED_AS = {
    "plain": PLAIN,
    "gzip": gzip.compress(PLAIN.encode()),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 with no mark": PLAIN.encode("utf-16-be"),
    "Windows-1252": PLAIN.encode("cp1252"),
    "Windows line ends": PLAIN.replace("\n", "\r\n"),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.rstrip(),
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces after commas": PLAIN.replace(",", ", "),
    "all quoted": lines(lambda line: ",".join(f'"{cell}"' for cell in line.split(","))),
    "capital header": HEADER.upper() + ROWS,
    "title and blank rows": "sep=,\nMy walk,,,\n\n" + PLAIN.replace("\n", "\n,,,,,\n"),
    "other column order": lines(lambda line: ",".join(reversed(line.split(",")))),
    "extra column": lines(lambda line: "note," + line),
    "trailing separator": lines(lambda line: line + ","),
    "joined to itself": PLAIN + PLAIN,
    "rows reversed": HEADER + "".join(reversed(ROWS.splitlines(keepends=True))),
    "last line cut short": PLAIN + "0.12,hip,0.4,-",
    "a sensor once in capitals": PLAIN.replace("0.08,hip", "0.08,HIP"),
    "one stray byte": b"# \xe9\n" + PLAIN.encode(),
    "decomposed accent": PLAIN.replace("é", "e\u0301"),
}


@pytest.mark.parametrize("block_bytes", [2**22, 64])
@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(form, block_bytes, monkeypatch):
    monkeypatch.setattr(_text, "_BLOCK_BYTES", block_bytes)
    recording = read(SAVED_AS[form])
    hip = recording.sensors["hip"]
    assert recording.sensors.keys() == {"hip", "arm"}
    assert hip.t.tolist() == [0, 0.04, 0.08]
    assert hip.acceleration_g.tolist() == [[0.1, -0.9, 0.25], [0.2, -1, 0.5], [0.3, -1.1, 0.75]]
    assert [[*recording.labels, None][code] for code in hip.label_codes] == ["café", None, "sit"]


@pytest.mark.parametrize("form", ["Windows-1252", "joined to itself", "rows reversed", "last line cut short"])
def test_what_was_mended_is_reported(form):
    assert read(SAVED_AS[form]).repairs
    assert not read(PLAIN).repairs


def test_sensor_and_label_are_optional():
    recording = read("t,x,y,z\n0,0,0,1\n0.1,0,0,1\n")
    assert list(recording.sensors) == ["sensor"]
    assert recording.labels is None
    assert recording.started_at is None


@pytest.mark.parametrize("t", ["1772699120", "2026-03-05T09:25:20+01:00"])
def test_a_clock_in_unix_or_iso_time_dates_the_recording(t):
    assert read(f"t,x,y,z\n{t},0,0,1\n").started_at.isoformat() == "2026-03-05T08:25:20+00:00"


def _restarting():
    return "t,x,y,z\n" + "".join(f"{i / 25},{run},0,1\n" for run in (0, 1) for i in range(100))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "walk.csv: is empty"),
        (HEADER, "no samples"),
        ("t,x,y\n0,1,2\n", "line 1.*no column z"),
        ("t,x,x,y,z\n", "two columns are `x`"),
        (PLAIN + "0.12,hip,NaN,,,sit\n", 'walk.csv, line 6: expected numbers.*"0.12,hip,NaN,,,sit"'),
        (PLAIN + "#N/A,hip,0,0,1,sit\n", "line 6"),
        (PLAIN + "0.12,hip,inf,0,0,sit\n", "line 6"),
        ("t,x,y,z\n0,0,0,1,5\n", "line 2: has more cells"),
        (PLAIN + "0.12,,0,0,1,sit\n", "t = 0.12 names no sensor"),
        (_restarting(), "clock starts again"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-12], "damaged or cut short"),
        (b"PK\x03\x04....", "archive is damaged"),
        (b"\x89PNG\0\0\0\x01\x02", "binary file"),
        (b"x" * 2**21, "line of over 1 MB"),
        ("t,sensor,x,y,z\n" + "".join(f"0,s{i},0,0,1\n" for i in range(40)), "more than 32 sensors"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_input_is_refused_by_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_bad_line_far_into_the_file_is_named_by_its_number(monkeypatch):
    monkeypatch.setattr(_text, "_BLOCK_BYTES", 1000)
    rows = [f"{i / 25},0,0,1\n" for i in range(1000)]
    rows[810] = "oops\n"
    with pytest.raises(InputError, match="line 812:"):
        read("t,x,y,z\n" + "".join(rows))


def test_the_size_limit_counts_unpacked_bytes():
    with pytest.raises(InputError, match="limit of 1 MB"):
        read(gzip.compress((HEADER + ROWS * 20_000).encode()), max_bytes=2**20)


def test_a_missing_file_or_an_empty_folder_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_recording(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="holds no acceleration"):
        read_recording(tmp_path)


@given(st.binary(max_size=12), st.integers(0, len(PLAIN)), st.integers(0, 12))
def test_damage_gives_finite_ordered_samples_or_our_error(junk, at, cut):
    content = PLAIN.encode()
    with suppress(InputError):
        for signal in read(content[:at] + junk + content[at + cut :]).sensors.values():
            assert np.isfinite(signal.acceleration_g).all()
            assert (np.diff(signal.t) >= 0).all()
