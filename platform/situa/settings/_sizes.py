"""One code path, two sizes: where rows, messages, jobs and files go."""

import os
from importlib.util import find_spec
from typing import Any

import dj_database_url
from django.core.exceptions import ImproperlyConfigured

from situa._data_folder import data_folder, secret
from situa.settings._storage import bucket_options

# Of one web process. PostgreSQL allows 100 in all unless told otherwise.
_CONNECTIONS = 20
# Sockets keep up to this many for themselves, and pages need some too.
_FEWEST_CONNECTIONS = 12


def _require(module: str, variable: str, extra: str = "scale") -> None:
    if find_spec(module) is None:
        raise ImproperlyConfigured(f"{variable} is set, but {module} is not installed. Install the `{extra}` extra.")


def _postgres(url: str) -> dict[str, Any]:
    if not url.startswith(("postgres://", "postgresql://")):
        raise ImproperlyConfigured("SITUA_DATABASE_URL must look like postgres://user:password@host:5432/database.")
    _require("psycopg", "SITUA_DATABASE_URL")
    try:
        database: dict[str, Any] = {**dj_database_url.parse(url), "ENGINE": "situa._postgres"}
    except ValueError:
        raise ImproperlyConfigured("SITUA_DATABASE_URL is not a valid URL. Percent-encode its password.") from None
    # Without these, a database whose machine has vanished is waited for for a quarter of an hour or more.
    options = {"connect_timeout": 5, "keepalives_idle": 15, "keepalives_interval": 5, "tcp_user_timeout": 30_000}
    most = os.environ.get("SITUA_DATABASE_CONNECTIONS") or str(_CONNECTIONS)
    if not most.isdecimal() or 0 < int(most) < _FEWEST_CONNECTIONS:
        raise ImproperlyConfigured(
            f"SITUA_DATABASE_CONNECTIONS must be {_FEWEST_CONNECTIONS} or more, or 0 for no pool."
        )
    # The pool doubles its pause between attempts until `reconnect_timeout`, so a long one would be slow to recover.
    pool = {"min_size": 2, "max_size": int(most), "timeout": 10, "reconnect_timeout": 3, "max_idle": 60}
    if int(most):
        _require("psycopg_pool", "SITUA_DATABASE_URL")
    return database | {"OPTIONS": options | ({"pool": pool} if int(most) else {}) | database.get("OPTIONS", {})}


SITUA_DATA_DIR = data_folder()
SITUA_REDIS_URL = os.environ.get("SITUA_REDIS_URL", "")
# Apart from SECRET_KEY, so that replacing that one does not make every patient train their WiFi again.
SITUA_ACCESS_POINT_KEY = secret("access-point-key")
SECRET_KEY = secret("secret-key")

if _url := os.environ.get("SITUA_DATABASE_URL"):
    DATABASES: dict[str, Any] = {"default": _postgres(_url)}
else:
    DATABASES = {
        "default": {
            "ENGINE": "situa._sqlite",
            "NAME": SITUA_DATA_DIR / "situa.sqlite3",
            "OPTIONS": {
                # Under WAL, a transaction that reads and then writes fails at once unless it takes the lock first.
                "transaction_mode": "IMMEDIATE",
                "timeout": 30,
                # FULL: an answered window must outlive a power cut.
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
            },
        }
    }

if SITUA_REDIS_URL:
    if not SITUA_REDIS_URL.startswith(("redis://", "rediss://")):
        raise ImproperlyConfigured("SITUA_REDIS_URL must look like redis://host:6379/0.")
    _require("channels_redis", "SITUA_REDIS_URL")
    CHANNEL_LAYERS: dict[str, Any] = {
        "default": {
            "BACKEND": "channels_redis.core.RedisChannelLayer",
            # redis-py's own timeout of 5 s would end an idle watcher's wait.
            "CONFIG": {"hosts": [{"address": SITUA_REDIS_URL, "socket_timeout": 15, "socket_connect_timeout": 2}]},
        }
    }
else:
    CHANNEL_LAYERS = {"default": {"BACKEND": "channels.layers.InMemoryChannelLayer"}}
CELERY_BROKER_URL = SITUA_REDIS_URL or "memory://"
CELERY_TASK_IGNORE_RESULT = True
# Together: a worker takes no job before it is free to start it, so none waits behind a long one.
CELERY_TASK_ACKS_LATE, CELERY_WORKER_PREFETCH_MULTIPLIER = True, 1
CELERY_BROKER_CONNECTION_MAX_RETRIES = None  # a worker waits for Redis, however long
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False  # a job needs only the database to finish
CELERY_BROKER_TRANSPORT_OPTIONS = {"socket_connect_timeout": 2, "socket_timeout": 15, "socket_keepalive": True}

MEDIA_ROOT = SITUA_DATA_DIR / "uploads"  # no route serves it
FILE_UPLOAD_PERMISSIONS, FILE_UPLOAD_DIRECTORY_PERMISSIONS = 0o600, 0o700
STORAGES: dict[str, Any] = {
    "default": {"BACKEND": "situa._folder_store.FolderStore"},
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
if _url := os.environ.get("SITUA_STORAGE_URL"):
    _require("storages", "SITUA_STORAGE_URL", "s3")
    STORAGES["default"] = {"BACKEND": "situa._object_store.ObjectStore", "OPTIONS": bucket_options(_url)}
