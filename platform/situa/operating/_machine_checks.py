"""The doctor's checks of this machine and of the settings."""

import os
import shutil
import sys
from pathlib import Path

from django.conf import settings
from django.core import checks

from situa.operating._backing_up import last_backup
from situa.operating._backlog import age_s
from situa.operating._backup_file import KEY_SETTINGS
from situa.operating._finding import Finding, advice, fix, ok
from situa.operating._readiness import LEAST_FREE_BYTES

_COMFORTABLE_BYTES = 5 * 2**30  # some days of a full server's results
_OPEN_FILES = 4096  # a socket for each of 2,000 patients, and as many for the rest
_BACKUP_EVERY_H = 48  # a nightly backup has been missed


def data_folder() -> Finding:
    folder = settings.SITUA_DATA_DIR
    if not os.access(folder, os.W_OK | os.X_OK):
        return fix(f"{folder} cannot be written to. Run as its owner, or set SITUA_DATA_DIR.")
    if _is_shared(folder):
        return advice(f"Other users of this machine may enter {folder}. Run: chmod 700 {folder}")
    return ok(str(folder))


def keys() -> Finding:
    folder = settings.SITUA_DATA_DIR
    private = [*(folder / name for name in KEY_SETTINGS), *folder.glob("tls/*.key"), *folder.glob("situa.sqlite3")]
    if shared := [str(own) for own in private if own.exists() and _is_shared(own)]:
        return fix(f"Other users of this machine may read secrets. Run: chmod 600 {' '.join(shared)}")
    if empty := [name for name, setting in KEY_SETTINGS.items() if not getattr(settings._wrapped, setting)]:  # type: ignore[misc]
        return fix(f"{folder / empty[0]} is empty. Put the key back from a backup.")
    return ok("Only their owner can read them.")


def disk() -> Finding:
    free = shutil.disk_usage(settings.SITUA_DATA_DIR).free
    text = f"{free / 2**30:,.1f} GB free."
    if free < LEAST_FREE_BYTES:
        return fix(f"{text} Windows will soon be refused. Make room, or enlarge the disk.")
    return advice(f"{text} Make more room soon.") if free < _COMFORTABLE_BYTES else ok(text)


def open_files() -> Finding | None:
    if sys.platform == "win32":
        return None
    import resource

    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]  # `serve` raises its own limit to this one
    if most == resource.RLIM_INFINITY:
        return ok("No limit.")
    if most < _OPEN_FILES:
        return advice(f"At most {most:,}, and each live patient takes one. Set LimitNOFILE or `ulimit -n` to 65536.")
    return ok(f"Up to {most:,}.")


def address() -> Finding:
    if settings.SITUA_URL and not settings.SITUA_ORIGIN:
        return fix("SITUA_URL must begin with https://, as in https://situa.example.org.")
    if "*" in settings.ALLOWED_HOSTS:
        return advice("SITUA_ALLOWED_HOSTS admits any name. List the server's own.")
    if not settings.SITUA_PRODUCTION:
        return advice("Not in production mode. For real patients, put a TLS proxy in front and set SITUA_URL=https://…")
    return ok(f"{settings.SITUA_URL}, in production mode.")


def django_checks() -> Finding:
    try:
        found = checks.run_checks(include_deployment_checks=settings.SITUA_PRODUCTION)
    except Exception as error:
        return fix(f"They could not run: {error}")
    if problems := [own for own in found if own.is_serious(checks.WARNING) and not own.is_silenced()]:
        return fix(" ".join(f"({own.id}) {own.msg} {own.hint or ''}".strip() for own in problems))
    return ok("Clean, with those for deployment." if settings.SITUA_PRODUCTION else "Clean.")


def backup() -> Finding:
    if not (made_at := last_backup()):
        return advice("None was made from this data folder. Run `situa-server backup FILE` every night.")
    if (hours := age_s(made_at) / 3600) > _BACKUP_EVERY_H:
        return advice(f"{hours / 24:.0f} days ago. Run `situa-server backup FILE` every night.")
    return ok(f"{made_at:%Y-%m-%d %H:%M %Z}")


def _is_shared(path: Path) -> bool:
    return os.name == "posix" and bool(path.stat().st_mode & 0o077)
