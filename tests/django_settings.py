"""The product's settings, in a scratch folder, whatever SITUA_* variables the developer has set.

With SITUA_TEST_SIZE=large, on PostgreSQL and Redis.
"""

import atexit
import os
import shutil
import tempfile
from contextlib import ExitStack

os.environ["SITUA_DATA_DIR"] = tempfile.mkdtemp(prefix="situa-tests-")
atexit.register(shutil.rmtree, os.environ["SITUA_DATA_DIR"], ignore_errors=True)
_EMBEDDED = dict.fromkeys(("SITUA_DATABASE_URL", "SITUA_REDIS_URL", "SITUA_STORAGE_URL"), "")
os.environ.update(_EMBEDDED)
for _key in ("SITUA_SECRET_KEY", "SITUA_ACCESS_POINT_KEY"):
    os.environ[_key] = os.environ[f"{_key}_FILE"] = ""
if os.environ.get("SITUA_TEST_SIZE") == "large":
    from services import large_size

    _services = ExitStack()
    atexit.register(_services.close)
    os.environ.update(_services.enter_context(large_size()))

from situa.settings import *  # noqa: E402, F403

os.environ.update(_EMBEDDED)  # for the servers that tests start
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]  # quick; the real servers use the real one
if DATABASES["default"]["ENGINE"] == "situa._sqlite":  # noqa: F405
    DATABASES["default"]["TEST"] = {"NAME": ":memory:"}  # noqa: F405 (pytest-django knows SQLite only by Django's name)
