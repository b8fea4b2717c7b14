"""A certificate for this machine's private addresses, from an authority of its own that can vouch for no others."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from ipaddress import IPv4Address
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID
from filelock import FileLock

from situa._command_error import Error
from situa.server._addresses import NETWORKS
from situa_classifiers._model import write_privately

_AUTHORITY_LIFE = timedelta(days=3650)
_SERVER_LIFE = timedelta(days=820)  # iOS refuses more than 825
_RENEW_WITHIN = timedelta(days=365)  # renewal happens at the start, and a server may then run for long
_BACKDATED = timedelta(days=1)  # for a phone whose clock is behind
_PEM = serialization.Encoding.PEM
_LOCALHOST = x509.DNSName("localhost")


class Certificates(NamedTuple):
    server_file: Path  # the key, then the certificate
    authority_file: Path  # the certificate alone, for phones to trust
    name: str
    fingerprint: str


class _Pair(NamedTuple):
    key: ec.EllipticCurvePrivateKey
    certificate: x509.Certificate


def certificates(folder: Path, addresses: Sequence[str]) -> Certificates:
    """Those kept in the folder, made anew where they no longer fit. Phones go on trusting a new server certificate."""
    folder.mkdir(mode=0o700, exist_ok=True)
    names = [_LOCALHOST, *(x509.IPAddress(IPv4Address(own)) for own in addresses)]
    secret, public, server_file = folder / "authority.key", folder / "authority.crt", folder / "server.key"
    with FileLock(folder / "making.lock"):
        authority = _current(secret) or _save(secret, _new_authority())
        server = _current(server_file)
        if not (server and _fits(server.certificate, authority.certificate, names)):
            _save(server_file, _new_server(authority, names))
        write_privately(public, authority.certificate.public_bytes(_PEM).decode())
    name = authority.certificate.subject.rfc4514_string().removeprefix("CN=")
    return Certificates(server_file, public, name, authority.certificate.fingerprint(hashes.SHA256()).hex(" ").upper())


def _current(path: Path) -> _Pair | None:
    try:
        text = path.read_bytes()
        key, certificate = serialization.load_pem_private_key(text, None), x509.load_pem_x509_certificate(text)
    except FileNotFoundError:
        return None
    except (OSError, ValueError, TypeError):
        raise Error(f"{path} cannot be read. Restore it, or delete it to have a new certificate made.") from None
    valid = certificate.not_valid_before_utc <= datetime.now(UTC) < certificate.not_valid_after_utc - _RENEW_WITHIN
    return _Pair(key, certificate) if valid and isinstance(key, ec.EllipticCurvePrivateKey) else None


def _save(path: Path, pair: _Pair) -> _Pair:
    """In one file, so that a crash cannot leave a key with another's certificate."""
    key = pair.key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    write_privately(path, (key + pair.certificate.public_bytes(_PEM)).decode())
    return pair


def _fits(server: x509.Certificate, authority: x509.Certificate, names: Sequence[x509.GeneralName]) -> bool:
    try:
        server.verify_directly_issued_by(authority)
    except (ValueError, InvalidSignature):
        return False
    return set(server.extensions.get_extension_for_class(x509.SubjectAlternativeName).value) == set(names)


def _new_authority() -> _Pair:
    limits = x509.NameConstraints([_LOCALHOST, *map(x509.IPAddress, NETWORKS)], None)
    # A phone may trust several, such as the demo's and a real server's.
    name = f"Situa local {x509.random_serial_number() % 16**6:06X}"
    return _issue(name, _AUTHORITY_LIFE, limits, None)


def _new_server(authority: _Pair, names: Sequence[x509.GeneralName]) -> _Pair:
    return _issue("Situa server", _SERVER_LIFE, x509.SubjectAlternativeName(names), authority)


def _issue(name: str, life: timedelta, names: x509.ExtensionType, issuer: _Pair | None) -> _Pair:
    """With no issuer, it is an authority and signs itself."""
    key, subject = ec.generate_private_key(ec.SECP256R1()), x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])
    signer, is_authority, start = issuer.key if issuer else key, issuer is None, datetime.now(UTC) - _BACKDATED
    usage = x509.KeyUsage(
        digital_signature=True,
        key_cert_sign=is_authority,
        crl_sign=is_authority,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )
    certificate = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer.certificate.subject if issuer else subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(start + life)
        .add_extension(x509.BasicConstraints(is_authority, 0 if is_authority else None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .add_extension(names, critical=is_authority)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), critical=False)
        .sign(signer, hashes.SHA256())
    )
    return _Pair(key, certificate)
