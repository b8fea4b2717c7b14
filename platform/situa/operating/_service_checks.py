"""The doctor's checks of the services that the settings name."""

import secrets
from pathlib import Path
from smtplib import SMTPAuthenticationError

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.mail import get_connection
from django.db import Error, connection

from situa._queue import workers_alive
from situa.operating._finding import Finding, advice, fix, ok
from situa.operating._log_lines import described
from situa.operating._probing import ping_redis

_EMAIL_TIMEOUT_S = 5


def database() -> Finding:
    embedded, name = connection.vendor == "sqlite", connection.settings_dict["NAME"]
    if embedded and not connection.is_in_memory_db() and not Path(name).exists():  # type: ignore[attr-defined]
        return fix(f"{name} does not exist. Check SITUA_DATA_DIR, or run `situa-server serve` to make it.")
    try:
        connection.introspection.table_names()
    except Error as error:
        why = str(error).strip().partition("\n")[0]  # of connecting, so it quotes no row and no password
        remedy = "Check its permissions, or restore a backup." if embedded else "Start it, or check SITUA_DATABASE_URL."
        return fix(f"{connection.display_name} cannot be used: {why}. {remedy}")
    return ok(f"{connection.display_name} answers.")


def redis() -> Finding | None:
    if not settings.SITUA_REDIS_URL:
        return None
    try:
        ping_redis()
    except Exception as error:
        return fix(f"It cannot be used ({described(error)}). Start it, or check SITUA_REDIS_URL.")
    return ok("It answers.")


def workers() -> Finding:
    if alive := workers_alive():
        return ok(f"{alive} alive.")
    return fix("None is alive, so nothing is trained. Run `situa-server worker`.")


def storage() -> Finding:
    try:
        name = default_storage.save(f"doctor-{secrets.token_hex(8)}", ContentFile(b"written"))
        try:
            with default_storage.open(name) as file:
                file.read()
        finally:
            default_storage.delete(name)
    except Exception as error:
        return fix(f"A file cannot be stored ({described(error)}). Check {settings.MEDIA_ROOT} or SITUA_STORAGE_URL.")
    return ok("A file was written, read and deleted.")


def email_server() -> Finding:
    if not settings.SITUA_EMAIL_URL:
        return advice("None is set, so alerts show only on the pages. Set SITUA_EMAIL_URL.")
    where = f"{settings.EMAIL_HOST}:{settings.EMAIL_PORT}"
    try:
        with get_connection(timeout=_EMAIL_TIMEOUT_S):  # it signs in, and sends nothing
            return ok(f"{where} answers.")
    except SMTPAuthenticationError:
        return fix(f"{where} refuses the user or the password. Check SITUA_EMAIL_URL.")
    except (OSError, ValueError) as error:
        return fix(f"{where} cannot be used ({described(error)}). Check SITUA_EMAIL_URL.")
