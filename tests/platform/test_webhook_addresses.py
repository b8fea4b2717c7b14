"""Where a webhook may go. Only the test's own receiver is ever handed to code that connects."""

import socket
import ssl
from datetime import UTC, datetime, timedelta
from ipaddress import IPv4Address, ip_address

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from django.core.management import call_command
from django.core.management.base import SystemCheckError
from hypothesis import given
from hypothesis import strategies as st

from receiving import Receiver
from situa.webhooks import _posting
from situa.webhooks._addresses import destination_of
from situa.webhooks._posting import checked_addresses, post
from situa_sensors import InputError

PRIVATE = """127.0.0.1 127.8.9.1 localhost LOCALHOST. a.localhost 0.0.0.0 0 10.1.2.3 172.16.0.1 192.168.1.1 169.254.7.7
100.64.0.1 224.0.0.1 240.0.0.1 255.255.255.255 192.0.0.8 198.18.0.1 192.0.2.1 192.88.99.1 2130706433 0x7f000001 0x7F.1
0177.0.0.1 127.1 127.0.0.1. [::1] [::] [fe80::1] [fec0::1] [fd00::1] [ff0e::1] [::ffff:10.0.0.1] [::ffff:7f00:1]
[::10.0.0.1] [64:ff9b::a00:1] [64:ff9b:1::1] [2002:a00:1::] [2001::1] [2001:db8::1]"""


@pytest.fixture(autouse=True)
def names(monkeypatch):
    """The only names that there are. `asked` lists the look-ups."""

    class Names(dict):
        pass

    def look_up(host, port, *others, **options):
        known.asked.append(host)
        if host not in known:
            raise socket.gaierror
        return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", (own, 0)) for own in known[host]]

    known = Names()
    known.asked = []
    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    return known


@pytest.fixture
def receiver(settings):
    settings.SITUA_WEBHOOK_NETWORKS = ["127.0.0.1"]
    with Receiver() as own:
        yield own


def refusal(url):
    try:
        destination_of(url)
    except InputError as error:
        return str(error)
    return ""


def sent(url, answer_bytes=100):
    to = destination_of(url)
    addresses = checked_addresses(to)
    assert addresses == [ip_address("127.0.0.1")]
    return post(to, addresses, {}, b"{}", answer_bytes)


def test_private_addresses_are_refused_in_every_spelling_without_a_look_up(names):
    hosts = [*PRIVATE.split(), "\uff11\uff12\uff17\u30020.0.1"]
    assert [host for host in hosts if "private or reserved" not in refusal(f"https://{host}/")] == []
    assert [refusal(f"https://{host}:8443/a?b") for host in ("9.8.7.6", "[2a00::1]", "bücher.example")] == [""] * 3
    assert names.asked == []


@given(st.ip_addresses(v=4))
def test_an_address_is_judged_alike_as_one_number_and_is_refused_in_disguise(address):
    number = int(address)
    assert {refusal(f"https://{own}/") for own in (number, hex(number), f"0{number:o}")} == {
        refusal(f"https://{address}")
    }
    assert all(refusal(f"https://[{prefix}{address}]/") for prefix in ("::ffff:", "64:ff9b::", "::"))


@given(st.text(), st.sampled_from(["", "https://", "https://[", "https://a:", "https://1."]))
def test_any_text_is_a_destination_or_gets_a_sentence(text, start):
    assert refusal(start + text).endswith(".") or destination_of(start + text).host.isascii()


def test_a_url_that_is_not_plainly_https_is_refused():
    for words, urls in {
        "Give a URL": "ftp://a.example:21 a.example https:// https://a:0 https://a:99999 https://1.2.3.4.5 https://[::1%25a]",
        "user name": "https://me:pw@a.example https://@a.example",
        "backslash": "https://a.example\\@b.example https://a.example/\0",
        "Use https": "http://a.example http://9.8.7.6",
    }.items():
        assert [url for url in urls.split() if words not in refusal(url)] == []


def test_the_setting_allows_its_networks_and_no_more(settings):
    settings.SITUA_WEBHOOK_NETWORKS = ["10.20.0.0/16", "fd00::7"]
    allowed = ["10.20.3.4", "0x0a140304", "[::ffff:10.20.3.4]", "[fd00::7]"]
    assert [refusal(f"http://{host}/") for host in allowed] == [""] * 4
    assert all(refusal(f"http://{host}/") for host in ("10.21.0.1", "[fd00::8]", "localhost", "9.8.7.6"))


@pytest.mark.parametrize("value", ["intranet", "10.0.0.1/8", "10.0.0.0/33"])
def test_a_bad_setting_stops_the_server_with_a_hint(settings, value):
    settings.SITUA_WEBHOOK_NETWORKS = [value]
    with pytest.raises(SystemCheckError, match=r"(?s)SITUA_WEBHOOK_NETWORKS cannot be read.*List addresses"):
        call_command("check")


def test_a_name_is_judged_by_all_its_addresses_each_time(names, settings):
    settings.SITUA_WEBHOOK_NETWORKS = ["10.20.0.0/16"]
    secure, plain = (destination_of(f"{scheme}://records.test/") for scheme in ("https", "http"))
    with pytest.raises(InputError, match="No address was found"):
        checked_addresses(secure)
    names["records.test"] = ["9.8.7.6"]
    assert checked_addresses(secure) == [IPv4Address("9.8.7.6")]
    with pytest.raises(InputError, match="Use https"):
        checked_addresses(plain)
    names["records.test"].append("10.0.0.1")
    with pytest.raises(InputError, match="private"):
        checked_addresses(secure)


def test_the_checked_address_is_used_with_no_second_look_up_and_no_proxy(names, receiver, monkeypatch):
    names["records.test"] = ["127.0.0.1"]
    with Receiver() as proxy:
        for name in ("http_proxy", "all_proxy"):
            monkeypatch.setenv(name, proxy.url)
        monkeypatch.setenv("no_proxy", "")
        assert sent(f"http://records.test:{receiver.port}/é?a=%20b") == (200, "", "<b>Noted</b>")
    (heard,) = receiver.heard
    assert (heard.path, heard.headers["Host"]) == ("/%C3%A9?a=%20b", f"records.test:{receiver.port}")
    assert (names.asked, proxy.heard) == (["records.test"], [])


def test_a_redirect_is_a_failure_and_is_not_followed(receiver):
    receiver.status = 307
    assert "Redirects are not followed" in sent(receiver.url).error
    assert [own.path for own in receiver.heard] == ["/hook"]


def test_an_endless_answer_is_cut_and_a_dripping_one_meets_the_deadline(receiver, monkeypatch):
    def endless(start, every_s):
        def answering(handler):
            handler.wfile.write(start)
            while not receiver.closed.wait(every_s):
                handler.wfile.write(b"x")

        return answering

    receiver.answering = endless(b"HTTP/1.0 200 OK\r\n\r\n", 0)
    assert sent(receiver.url, 10) == (200, "", "x" * 10)
    monkeypatch.setattr(_posting, "_DEADLINE_S", 0.2)
    receiver.answering = endless(b"HTTP/1.0 200 OK\r\nSlow: ", 0.01)
    assert sent(receiver.url).error == "The receiver gave no answer within 0.2 s."


def test_the_certificate_must_be_trusted_and_bear_the_name(names, receiver, monkeypatch, tmp_path):
    key, now, pem = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC), tmp_path / "own.pem"
    name, day = x509.Name.from_rfc4514_string("CN=records.test"), timedelta(days=1)
    unsigned = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    signed = unsigned.add_extension(x509.SubjectAlternativeName([x509.DNSName("records.test")]), False)
    as_pem = serialization.Encoding.PEM
    private = key.private_bytes(as_pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    pem.write_bytes(signed.sign(key, hashes.SHA256()).public_bytes(as_pem) + private)
    serving = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    serving.load_cert_chain(pem)
    names.update(dict.fromkeys(("records.test", "other.test"), ("127.0.0.1",)))
    with Receiver(serving) as secure:
        assert "certificate was refused" in sent(f"https://records.test:{secure.port}/").error
        monkeypatch.setenv("SSL_CERT_FILE", str(pem))
        monkeypatch.setattr(_posting, "_tls", _posting._tls.__wrapped__)
        assert "Hostname mismatch" in sent(f"https://other.test:{secure.port}/").error
        assert sent(f"https://records.test:{secure.port}/").status == 200
    assert len(secure.heard) == 1
