"""Input that is too large, too deep or made to expand, sent to a real server and to `situa` under a memory cap."""

import gzip
import http.client
import io
import json
import os
import resource
import struct
import subprocess
import sys
import zipfile
from contextlib import closing

import httpx
import numpy as np
import psutil
import pytest
import soundfile
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from running import BIN, Server

pytestmark = [pytest.mark.faults, pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's RLIMIT_DATA")]

MB = 2**20
# Above what the process holds when it is ready. Unguarded, most of these inputs would take gigabytes.
HEADROOM = 500 * MB
OFFICE = 'xmlns:t="urn:oasis:names:tc:opendocument:xmlns:table:1.0"'
LAUGHS = '<!DOCTYPE a [<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9)) + "]>"


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def gzipped(piece, mb, head=b""):
    return gzip.compress(head) + gzip.compress(piece * (MB // len(piece))) * mb


def zip_of_entries(count):
    """A directory that names one empty file over and over."""
    one = zipped({"a": ""})
    start, end = one.index(b"PK\1\2"), one.index(b"PK\5\6")
    directory = one[start:end] * count
    return one[:start] + directory + struct.pack("<4s4H2LH", b"PK\5\6", 0, 0, 1, 1, len(directory), start, 0)


def sheet(content, prologue=""):
    return zipped({"mimetype": "", "content.xml": f"{prologue}<t:table {OFFICE}>{content}</t:table>"})


def motion_files():
    wide = f'<t:table-cell t:number-columns-repeated="1000">{"a" * 4 * MB}</t:table-cell>'
    return {
        "line.csv": (b"t,x,y,z\n" + b"1" * 9 * MB, "1 MB"),
        "bomb.gt3x": (zipped({"info.txt": "", "log.bin": bytes(64 * MB)}), "200 times"),
        "entries.zip": (zip_of_entries(1_500_000), "1,000 files"),
        "laughs.xlsx": (zipped({"xl/workbook.xml": f"{LAUGHS}<a>&e9;</a>"}), "entity"),
        "laughs.ods": (sheet("&e9;", LAUGHS), "entity"),
        "deep.ods": (sheet("<a>" * 4_000_000), "64 levels"),
        "cells.ods": (sheet(f"<t:table-row>{'<a/>' * 7_000_000}</t:table-row>"), "100,000 elements"),
        "wide.ods": (sheet(f"<t:table-row>{wide}</t:table-row>"), "256 MB"),
        "lists.json.gz": (gzipped(b"[],", 30, b'[{"a":['), "1,000,000 lists"),
        # Last: its rows are parsed, and the parser's threads keep address space that counts against the cap.
        "bomb.csv.gz": (gzipped(b"0,0,0,1" + b" " * 4088 + b"\n", 2000, b"t,x,y,z\n"), "200 times"),
    }


SURROUNDINGS = {
    "lines.jsonl.gz": (gzipped(b"{}\n", 30), "limit of"),
    "many.jsonl": (b"{}\n" * 300_000, "250,000 lines"),
    "large.jsonl.gz": (gzipped(b"0,0,0,1" + b" " * 4088 + b"\n", 2000, b"t,x,y,z\n"), "200 times"),
}
SCENARIOS = {
    "laughs": ("a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 10}]\n" for n in range(9)), "30,000"),
    "long": (f"a: &a {'x' * 150_000}\nb: [{'*a,' * 20_000}]", "3,000,000 characters"),
    "deep": ("a: " + "[" * 40 + "]" * 40, "12 levels"),
    "deeper": ("- " * 10_000, "not valid YAML"),
    "large": ("#\n" * 200_000, "limit"),
}


@pytest.fixture(scope="module")
def capped(tmp_path_factory, files):
    server = Server(tmp_path_factory.mktemp("capped"), SITUA_LIMITS="exports=2,requests=300")
    try:
        server.prescription = server.start_with_team().trained_prescription(files)
        cap = psutil.Process(server.process.pid).memory_info().data + HEADROOM
        resource.prlimit(server.process.pid, resource.RLIMIT_DATA, (cap, cap))
        yield server
        assert server.patient.request("GET", "users/me/")["username"] == "patient"
    finally:
        if server.process:
            server.stop()
    assert "Traceback" not in server.log.read_text()


def bearer(client):
    return {"Authorization": f"Bearer {client.token}"}


def test_the_server_refuses_each_body_and_file_and_says_why(capped):
    own, patient, expert = f"prescriptions/{capped.prescription}", capped.patient, capped.expert
    push = patient.request("POST", f"{own}/push-url/", json={"sensor": "waist"})["url"].partition("/v1/")[2]
    crowded = b'{"messages":[' + b"[]," * 2_500_000 + b"[]]}"
    asked = [
        (expert, "scenarios/", {"content": b" " * 2 * MB}, "1 MB"),
        (expert, "scenarios/", {"content": (b" " * MB for _ in range(5))}, "4 MB"),
        (expert, "service-tokens/", {"json": {"patients": [0] * 300_000}}, "100,000 values"),
        (expert, "service-tokens/", {"json": {"patients": [0] * 99_000}}, "patients: "),
        (expert, "drafts/", {"content": b"[" * 20_000}, "too deeply"),
        (patient, f"{own}/windows/", {"content": crowded}, "2,000,000 values"),
        (patient, f"{own}/windows/", {"content": b"[" * 400_000}, "too deeply"),
        (patient, push, {"content": crowded}, "2,000,000 values"),
        (patient, f"{own}/voice/", {"files": {"clip": bytes(2 * MB)}}, "1 MB"),
        (patient, f"{own}/training/", {"files": [("motion", ("a.csv", b"1"))] * 501}, "500 files"),
        (expert, "imports/", {"files": {"file": zipped({"a": bytes(70 * MB)})}}, "unpacks to more"),
        (expert, "imports/", {"files": {"file": zip_of_entries(1_500_000)}}, "20000 files"),
        *((expert, "scenarios/", {"json": {"document": text}}, why) for text, why in SCENARIOS.values()),
    ]
    for field, built in ("motion", motion_files()), ("surroundings", SURROUNDINGS):
        asked += [(patient, f"{own}/training/", {"files": {field: (n, b)}}, why) for n, (b, why) in built.items()]
    with httpx.Client(base_url=f"{capped.url}/api/v1/", timeout=120) as client:
        for who, route, request, why in asked:
            headers = bearer(who) | ({"Content-Type": "application/json"} if "content" in request else {})
            answer = client.post(route, headers=headers, **request)
            assert answer.status_code in (400, 413), (route, why)
            assert why in answer.json()["detail"]
            assert len(answer.content) < 5000


def test_a_strangers_upload_is_refused_before_its_body_is_sent(capped):
    revoked = capped.sign_in("patient")
    revoked.request("DELETE", "auth/token/")
    for headers in ({}, bearer(revoked), {"Cookie": "sessionid=0123456789abcdef"}):
        with closing(http.client.HTTPConnection("127.0.0.1", int(capped.port), timeout=30)) as connection:
            connection.request("POST", "/api/v1/imports/", headers=headers | {"Content-Length": str(500 * MB)})
            assert connection.getresponse().status == 401
    assert httpx.post(f"{capped.url}/api/v1/imports/", content=(bytes(MB) for _ in range(2))).status_code == 401


def test_each_socket_refuses_each_message_and_says_why(capped):
    library = f"libraries/{capped.patient.request('POST', 'libraries/', json={'name': 'Mine'})['id']}"
    stream = f"prescriptions/{capped.prescription}/stream"
    for route, text, why in (
        (stream, " " * 9 * MB, "1009"),
        (stream, "[" * 400_000, "recursion limit"),
        (library, " " * 2 * MB, "1 MB"),
        (library, "[" * 20_000, "too deeply"),
        (library, json.dumps({"type": "add", "acceleration_g": [0] * 300_000}), "100,000 values"),
    ):
        with connect(f"ws{capped.url[4:]}/ws/v1/{route}/", additional_headers=bearer(capped.patient)) as socket:
            try:
                socket.send(text)
                assert why in json.loads(socket.recv(60))["message"]
            except ConnectionClosed as closed:
                assert why in str(closed)  # noqa: PT017


def test_too_many_requests_get_429_and_hold_up_nobody_else(capped):
    with httpx.Client(base_url=capped.url) as client:
        tokens = [bearer(own) for own in (capped.expert, capped.sign_in("expert"))]
        answers = [client.get("/api/v1/research-export/", headers=own) for own in tokens * 3]
        assert [own.status_code for own in answers[:2] + answers[-1:]] == [400, 400, 429]
        assert 0 < int(answers[-1].headers["Retry-After"]) <= 30
        assert client.get("/api/v1/users/me/", headers=tokens[0]).status_code == 200
        made_up = (client.get("/healthz", headers={"Authorization": f"Bearer {n}"}) for n in range(3000))
        assert any("300 requests a minute" in own.text for own in made_up)
        assert client.get("/api/v1/users/me/", headers=bearer(capped.patient)).status_code == 200


# One process runs them all, since starting takes seconds. It is capped once everything is loaded.
_CAPPED_COMMANDS = f"""
import json, resource, sys, openpyxl, psutil, situa_classifiers._model
from situa_client._cli import main
cap = psutil.Process().memory_info().data + {HEADROOM}
resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
for arguments in json.loads(sys.argv[1]):
    sys.argv[1:] = arguments
    try:
        main()
    except SystemExit as end:
        print("exit", end.code, end="\\0", file=sys.stderr)
"""


def test_the_command_refuses_each_file_and_says_why(files, tmp_path):
    soundfile.write(tmp_path / "many.wav", np.zeros((16_000, 9)), 16_000)
    table = "variable a { type discrete [2] {x, y}; }\nprobability (a) { table "
    networks = {
        "laughs.xml": (f"{LAUGHS}<BIF>&e9;</BIF>", "entity"),
        "deep.xml": ("<a>" * 100_000, "too deeply"),
        "many.xml.gz": (gzipped(b"<a/>\n", 30, b"<BIF>"), "1,000,000 elements"),
        "many.bif.gz": (gzipped(b"a;\n", 30, b"network a {"), "5,000,000 statements"),
        "table.bif.gz": (gzipped(b"1 1\n", 30, table.encode()) + gzip.compress(b";}"), "8,000,000 probabilities"),
    }
    models = {
        "lists.model.gz": (gzipped(b"[],\n", 30, b"["), "4,000,000 values"),
        "deep.model": ("[" * 500_000, "not a Situa model"),
    }
    sound = {"sound.jsonl": ('{"context": "home", "audio": "many.wav"}', "8 channels")}
    train, asked = ["train", "--out", "out.json"], {}
    for built, before, after in (
        (models, ["classify"], [str(files / "day.csv")]),
        (SCENARIOS, [*train, "--scenario"], [str(files / "day.csv")]),
        (SURROUNDINGS | sound, [*train, "--surroundings"], []),
        (networks, ["network", "show"], []),
        (motion_files(), ["classify", str(files / "model.json")], []),
    ):
        for name, (content, why) in built.items():
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
            asked[(*before, name, *after)] = why
    command = [BIN / "python", "-c", _CAPPED_COMMANDS, json.dumps(list(asked))]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"COLUMNS": "999"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    told = zip(asked.values(), done.stderr.split("\0")[:-1], strict=True)
    assert [(why, said) for why, said in told if why not in said or not said.endswith("exit 2")] == []
