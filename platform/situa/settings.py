"""One code path, two sizes: see docs/running.md for the SITUA_* variables."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import dj_database_url
import django_stubs_ext
from django.core.exceptions import ImproperlyConfigured
from django.urls import reverse_lazy
from django.utils.translation import to_language

from situa._data_folder import data_folder, kept_secret
from situa._rest_settings import REST_FRAMEWORK, SPECTACULAR_SETTINGS  # noqa: F401
from situa.alerts._email_settings import email_settings

django_stubs_ext.monkeypatch()  # lets Django's classes take type parameters

_PACKAGE = Path(__file__).parent


def _require_scale(module: str, variable: str) -> None:
    if find_spec(module) is None:
        raise ImproperlyConfigured(f"{variable} is set, but {module} is not installed. Install the `scale` extra.")


def _listed(variable: str) -> list[str]:
    return [entry.strip() for entry in os.environ.get(variable, "").split(",") if entry.strip()]


SITUA_DATA_DIR = data_folder()
SITUA_REDIS_URL = os.environ.get("SITUA_REDIS_URL", "")
# Apart from SECRET_KEY, so that replacing that one does not make every patient train their WiFi again.
SITUA_ACCESS_POINT_KEY = kept_secret("access-point-key")
SECRET_KEY = kept_secret("secret-key")

DEBUG = False
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *_listed("SITUA_ALLOWED_HOSTS")]
SITUA_WEBHOOK_NETWORKS = _listed("SITUA_WEBHOOK_NETWORKS")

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

SITUA_URL = os.environ.get("SITUA_URL", "").rstrip("/")
SITUA_LAN: dict[str, Any] = {}  # `--lan` fills it in: its host and port, and its certificates
SITUA_EMAIL_URL = os.environ.get("SITUA_EMAIL_URL", "")
if SITUA_EMAIL_URL:
    globals().update(email_settings(SITUA_EMAIL_URL, os.environ.get("SITUA_EMAIL_FROM", ""), SITUA_URL))

INSTALLED_APPS = [
    "situa.accounts",
    "situa.scenarios",
    "situa.training",
    "situa.monitoring",
    "situa.privacy",
    "situa.corrections",
    "situa.workbench",
    "situa.trials",
    "situa.prescribing",
    "situa.totals",
    "situa.goals",
    "situa.alerts",
    "situa.audit",
    "situa.reports",
    "situa.care",
    "situa.phone",
    "situa.campaigns",
    "situa.review",
    "situa.gestures",
    "situa.idempotency",
    "situa.reference",
    "situa.intake",
    "situa.standards",
    "situa.webhooks",
    "situa.ownership",
    "situa.server",
    "unfold",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "servestatic",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "situa._static.StaticMiddleware",
    "situa._caching.NoStoreMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "situa.audit._middleware.AuditMiddleware",
]
ROOT_URLCONF = "situa.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_PACKAGE / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
TIME_ZONE = "UTC"
LOCALE_PATHS = [SITUA_DATA_DIR / "locale"]
# Only those that Situa itself is translated into: a page of English must not claim to be in another language.
_TRANSLATED = [to_language(own.parents[1].name) for own in LOCALE_PATHS[0].glob("*/LC_MESSAGES/djangojs.mo")]
LANGUAGES = [(code, code) for code in ("en", *_TRANSLATED)]

AUTH_USER_MODEL = "accounts.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("MinimumLength", "CommonPassword", "NumericPassword")
]
LOGIN_URL = LOGOUT_REDIRECT_URL = "login"
LOGIN_REDIRECT_URL = "home"

STATIC_URL = "/static/"
_INSTALLED_WEB = _PACKAGE.parent / "situa_web"
SITUA_WEB_DIR = _INSTALLED_WEB if _INSTALLED_WEB.is_dir() else _PACKAGE.parents[1] / "clients" / "web"
STATICFILES_DIRS = [_PACKAGE / "static", ("app", SITUA_WEB_DIR)]
SERVESTATIC_USE_FINDERS = True  # straight from the packages, so there is no collectstatic step
MEDIA_ROOT = SITUA_DATA_DIR / "uploads"  # no route serves it
FILE_UPLOAD_PERMISSIONS, FILE_UPLOAD_DIRECTORY_PERMISSIONS = 0o600, 0o700
DATA_UPLOAD_MAX_NUMBER_FILES = 500

UNFOLD = {
    "SITE_TITLE": "Situa",
    "SITE_HEADER": "Situa",
    "SITE_SYMBOL": "directions_walk",
    "SITE_URL": "/admin/",
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": "/static/situa/icon.svg"}],
    "STYLES": ["/static/situa/admin.css"],
    "COLORS": {
        "primary": {
            str(shade): f"oklch({lightness}% {chroma} 200)"
            for shade, lightness, chroma in zip(
                (50, 100, 200, 300, 400, 500, 600, 700, 800, 900, 950),
                (98, 95, 90, 84, 75, 62, 49, 43, 38, 33, 26),
                (0.015, 0.035, 0.06, 0.09, 0.11, 0.1, 0.082, 0.072, 0.063, 0.055, 0.043),
                strict=True,
            )
        }
    },
    "SIDEBAR": {
        "navigation": [
            {
                "items": [
                    {"title": title, "icon": icon, "link": reverse_lazy(route)}
                    for title, icon, route in (
                        ("Scenarios", "account_tree", "workbench"),
                        ("Patients", "prescriptions", "patients"),
                        ("Accounts", "group", "admin:accounts_user_changelist"),
                        ("API tokens", "key", "admin:accounts_token_changelist"),
                        ("Caseload", "monitor_heart", "caseload"),
                        ("Integrations", "hub", "service-tokens"),
                    )
                ]
            }
        ]
    },
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"django": {"handlers": [], "level": "ERROR"}},
}
