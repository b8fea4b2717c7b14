"""Who may connect, and how they sign in."""

import os

from situa.settings._environment import listed

DEBUG = False
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *listed("SITUA_ALLOWED_HOSTS")]
SITUA_WEBHOOK_NETWORKS = listed("SITUA_WEBHOOK_NETWORKS")

SITUA_URL = os.environ.get("SITUA_URL", "").rstrip("/")
SITUA_PRODUCTION = SITUA_URL.startswith("https://")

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

AUTH_USER_MODEL = "accounts.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("MinimumLength", "CommonPassword", "NumericPassword")
]
LOGIN_URL = LOGOUT_REDIRECT_URL = "login"
LOGIN_REDIRECT_URL = "home"
