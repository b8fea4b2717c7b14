"""docs/running.md lists the SITUA_* variables."""

import os
from pathlib import Path
from typing import Any

import django_stubs_ext
from django.utils.translation import to_language

from situa.alerts._email_settings import email_settings
from situa.settings._logs import *  # noqa: F403
from situa.settings._rest import *  # noqa: F403
from situa.settings._security import *  # noqa: F403
from situa.settings._security import SITUA_URL
from situa.settings._sizes import *  # noqa: F403
from situa.settings._sizes import SITUA_DATA_DIR

django_stubs_ext.monkeypatch()  # lets Django's classes take type parameters

_PACKAGE = Path(__file__).parents[1]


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
    "situa.signin",
    "situa.operating",
    "situa.server",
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

STATIC_URL = "/static/"
_INSTALLED_WEB = _PACKAGE.parent / "situa_web"
SITUA_WEB_DIR = _INSTALLED_WEB if _INSTALLED_WEB.is_dir() else _PACKAGE.parents[1] / "clients" / "web"
STATICFILES_DIRS = [_PACKAGE / "static", ("app", SITUA_WEB_DIR)]
SERVESTATIC_USE_FINDERS = True  # straight from the packages, so there is no collectstatic step
DATA_UPLOAD_MAX_NUMBER_FILES = 500
