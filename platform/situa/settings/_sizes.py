"""One code path, two sizes: where rows, messages, jobs and files go."""

import os
from importlib.util import find_spec
from typing import Any

import dj_database_url
from django.core.exceptions import ImproperlyConfigured

from situa._data_folder import data_folder, kept_secret


def _require_scale(module: str, variable: str) -> None:
    if find_spec(module) is None:
        raise ImproperlyConfigured(f"{variable} is set, but {module} is not installed. Install the `scale` extra.")


SITUA_DATA_DIR = data_folder()
SITUA_REDIS_URL = os.environ.get("SITUA_REDIS_URL", "")
# Apart from SECRET_KEY, so that replacing that one does not make every patient train their WiFi again.
SITUA_ACCESS_POINT_KEY = kept_secret("access-point-key")
SECRET_KEY = kept_secret("secret-key")

if _url := os.environ.get("SITUA_DATABASE_URL"):
    if not _url.startswith(("postgres://", "postgresql://")):
        raise ImproperlyConfigured("SITUA_DATABASE_URL must look like postgres://user:password@host:5432/database.")
    _require_scale("psycopg", "SITUA_DATABASE_URL")
    try:
        DATABASES: dict[str, Any] = {"default": dj_database_url.parse(_url)}
    except ValueError:
        raise ImproperlyConfigured("SITUA_DATABASE_URL is not a valid URL. Percent-encode its password.") from None
else:
    DATABASES = {
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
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
    _require_scale("channels_redis", "SITUA_REDIS_URL")
    CHANNEL_LAYERS: dict[str, Any] = {
        "default": {
            "BACKEND": "channels_redis.core.RedisChannelLayer",
            # redis-py's own timeout of 5 s would end an idle watcher's wait.
            "CONFIG": {"hosts": [{"address": SITUA_REDIS_URL, "socket_timeout": 15}]},
        }
    }
else:
    CHANNEL_LAYERS = {"default": {"BACKEND": "channels.layers.InMemoryChannelLayer"}}
CELERY_BROKER_URL = SITUA_REDIS_URL or "memory://"
CELERY_TASK_IGNORE_RESULT = True

MEDIA_ROOT = SITUA_DATA_DIR / "uploads"  # no route serves it
FILE_UPLOAD_PERMISSIONS, FILE_UPLOAD_DIRECTORY_PERMISSIONS = 0o600, 0o700
