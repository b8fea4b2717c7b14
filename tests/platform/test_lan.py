"""`--lan`. Every connection here is to a loopback address: 127.0.0.2 stands for the network's."""

import re
import socket
import ssl
import sys
from datetime import timedelta
from ipaddress import IPv4Address

import httpx
import ifaddr
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.x509.verification import PolicyBuilder, Store, VerificationError
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from running import PASSWORD, Server, run_here
from simulated import SCENARIO_YAML
from situa._command_error import Error
from situa.prescribing.models import Invitation
from situa.server import _certificates
from situa.server._addresses import private_address, private_addresses
from situa.server._certificates import certificates
from situa.server._demo import Demo


def _read(path):
    return x509.load_pem_x509_certificate(path.read_bytes())


def _verify(made, name):
    verifier = PolicyBuilder().store(Store([_read(made.authority_file)])).build_server_verifier(name)
    verifier.verify(_read(made.server_file), [])


def test_the_certificate_meets_ios_rules_and_its_keys_are_private(tmp_path):
    made = certificates(tmp_path, ["192.168.1.20"])
    server = _read(made.server_file)
    assert server.not_valid_after_utc - server.not_valid_before_utc <= timedelta(days=825)
    assert (
        x509.ExtendedKeyUsageOID.SERVER_AUTH in server.extensions.get_extension_for_class(x509.ExtendedKeyUsage).value
    )
    assert server.signature_hash_algorithm.name == "sha256"
    assert [own.stat().st_mode & 0o777 for own in tmp_path.glob("*.key")] == [0o600, 0o600]
    assert b"PRIVATE" not in made.authority_file.read_bytes()


def test_it_is_kept_until_an_address_changes_or_it_grows_old_and_the_authority_stays(tmp_path, monkeypatch):
    def serial(address):
        made = certificates(tmp_path, [address])
        _verify(made, x509.IPAddress(IPv4Address(address)))
        fingerprints.add(made.fingerprint)
        return _read(made.server_file).serial_number

    fingerprints = set()
    assert serial("192.168.1.20") == serial("192.168.1.20") != (moved := serial("10.0.0.7"))
    monkeypatch.setattr(_certificates, "_RENEW_WITHIN", timedelta(days=900))
    assert serial("10.0.0.7") != moved
    assert len(fingerprints) == 1
    (tmp_path / "authority.key").unlink()
    monkeypatch.undo()
    serial("10.0.0.7")
    assert len(fingerprints) == 2


@pytest.mark.parametrize("name", [x509.DNSName("example.org"), x509.IPAddress(IPv4Address("203.0.113.5"))])
def test_the_authority_cannot_vouch_for_a_public_name(tmp_path, name):
    made = certificates(tmp_path, ["192.168.1.20"])
    authority = _certificates._current(tmp_path / "authority.key")
    _certificates._save(made.server_file, _certificates._new_server(authority, [name]))
    with pytest.raises(VerificationError, match="constraint"):
        _verify(made, name)


def test_a_damaged_key_is_reported_and_not_replaced(tmp_path):
    (tmp_path / "authority.key").write_text("half a")
    with pytest.raises(Error, match=r"authority\.key cannot be read"):
        certificates(tmp_path, ["10.0.0.7"])


def test_only_private_addresses_of_real_adapters_are_used_and_wifis_comes_first(monkeypatch):
    found = {"lo": "127.0.0.1", "docker0": "172.17.0.1", "tun0": "10.8.0.2", "eth0": "203.0.113.5", "w": "192.168.1.9"}
    adapters = [ifaddr.Adapter(name, name, [ifaddr.IP(own, 24, name)]) for name, own in found.items()]
    monkeypatch.setattr(ifaddr, "get_adapters", lambda: adapters)
    assert private_addresses() == ["192.168.1.9", "10.8.0.2"]
    with pytest.raises(Exception, match="expected a private address"):
        private_address("203.0.113.5")


def test_the_demos_code_signs_in_a_patient_with_one_sensor_to_train(clinic):
    secret = [Demo("", "pw").invite_phone() for _ in range(2)][-1]
    (prescription,) = Invitation.behind(secret).accept().prescriptions.all()
    assert (prescription.scenario.document.sensors, prescription.model) == (("phone",), None)


@pytest.fixture(scope="module")
def lan(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("127.0.0.2 is a loopback address only on Linux")
    server = Server(tmp_path_factory.mktemp("lan")).start_with_team("serve", "--lan", "127.0.0.2")
    server.plain, server.secure = (f"{scheme}://127.0.0.2:{server.port}" for scheme in ("http", "https"))
    server.authority = httpx.get(f"{server.plain}/connect/situa.crt").text
    server.trust = ssl.create_default_context(cadata=server.authority)
    server.trust.verify_flags |= ssl.VERIFY_X509_STRICT
    yield server
    server.stop()
    assert "Traceback" not in server.log.read_text()


def test_a_phone_gets_the_printed_certificate_and_nothing_else_over_plain_http(lan):
    fingerprint = x509.load_pem_x509_certificate(lan.authority.encode()).fingerprint(hashes.SHA256()).hex(" ").upper()
    page = httpx.get(f"{lan.plain}/connect/")
    assert fingerprint in page.text
    assert all(own in lan.log.read_text() for own in (fingerprint, f"{lan.plain}/connect/", "iPhone", "Android"))
    for path in ("/accounts/login/", "/api/v1/users/me/"):
        answer = httpx.get(lan.plain + path, headers={"Host": "localhost", "X-Forwarded-Proto": "https"})
        assert (answer.status_code, answer.headers["Location"]) == (303, f"{lan.plain}/connect/")
    with pytest.raises(InvalidStatus):
        connect(f"ws://127.0.0.2:{lan.port}/ws/v1/alerts/", additional_headers=_bearer(lan.expert))
    with pytest.raises(httpx.ConnectError, match="CERTIFICATE_VERIFY_FAILED"):
        httpx.get(lan.secure)


def _bearer(client):
    return {"Authorization": f"Bearer {client.token}"}


def test_a_browser_signs_in_with_secure_cookies_and_opens_a_socket(lan):
    prescription = lan.expert.prescribe(SCENARIO_YAML, "patient")["id"]
    with (
        socket.create_connection(("127.0.0.2", lan.port)),  # one that says nothing holds up no other
        httpx.Client(base_url=lan.secure, verify=lan.trust, headers={"Origin": lan.secure}) as browser,
    ):
        token = re.search(r'csrfmiddlewaretoken" value="(\w+)', browser.get("/accounts/login/").text)[1]
        browser.post(
            "/accounts/login/", data={"username": "patient", "password": PASSWORD, "csrfmiddlewaretoken": token}
        )
        assert {own.name: own.secure for own in browser.cookies.jar} == {"csrftoken": True, "sessionid": True}
        cookie = {"Cookie": f"sessionid={browser.cookies['sessionid']}"}
    url = f"wss://127.0.0.2:{lan.port}/ws/v1/prescriptions/{prescription}/watch/"
    with connect(url, ssl=lan.trust, origin=lan.secure, additional_headers=cookie) as watching:
        assert watching.ping().wait(10)


def test_an_invitation_made_on_this_machine_leads_to_the_networks_address(lan):
    patient = next(lan.expert.each("users/"))["username"]
    assert lan.expert.request("POST", "invitations/", json={"patient": patient})["link"].startswith(lan.secure)


def test_situa_login_works_here_as_before_and_from_elsewhere_with_the_certificate(lan, tmp_path):
    (tmp_path / "situa.crt").write_text(lan.authority)
    for url, env in ((lan.url, {}), (lan.secure, {"SSL_CERT_FILE": str(tmp_path / "situa.crt")})):
        env["SITUA_CONFIG_DIR"] = str(tmp_path)
        done = run_here("login", url, "--username", "patient", "--password-stdin", env=env, stdin=PASSWORD)
        assert f"Signed in to {url}" in done.stderr
