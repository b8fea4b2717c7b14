"""The static files that the phone needs offline, and a name for their present contents."""

import hashlib
import posixpath
import re
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.contrib.staticfiles import finders

_IN_THE_PAGE = ("situa/base.css", "situa/icon.svg", "care/palette.css")
_MENTION = re.compile(rb"""["'`](/static/|\./|\.\./)([\w./-]+\.\w+)["'`]""")


class Release(NamedTuple):
    name: str
    files: list[str]


def release() -> Release:
    """All of clients/web, and whatever those files mention from the rest of Situa."""
    web = settings.SITUA_WEB_DIR
    wanted = [*_IN_THE_PAGE, *(f"app/{path.relative_to(web).as_posix()}" for path in web.rglob("*") if path.is_file())]
    contents: dict[str, bytes] = {}
    while wanted:
        if (name := wanted.pop()) in contents or not (path := finders.find(str(Path(name)))):
            continue
        contents[name] = Path(path).read_bytes()
        for start, rest in _MENTION.findall(contents[name]):
            folder = "" if start == b"/static/" else posixpath.join(posixpath.dirname(name), start.decode())
            wanted.append(posixpath.normpath(folder + rest.decode()))
    digest = hashlib.sha256()
    for name in sorted(contents):
        digest.update(name.encode() + contents[name])
    return Release(digest.hexdigest()[:16], [settings.STATIC_URL + name for name in sorted(contents)])
