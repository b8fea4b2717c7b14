"""Finds every route by itself, and visits one without leaving a trace."""

import io
import json
import re
import zipfile
from typing import NamedTuple
from urllib.parse import urlencode

from django.apps import apps
from django.contrib.admindocs.views import extract_views_from_urlpatterns, simplify_regex
from django.db import connection, models, transaction
from django.test import Client
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from records import named

METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")
# What differs between any two answers.
_NOISE = re.compile(r'[A-Za-z0-9]{64}|(name="(form_)?key" value|nonce)="[^"]*"|\b(now|\w+\s(second|minute)s?\sago)\b')
_WRITE = re.compile(r'(?:INSERT(?: OR IGNORE)? INTO|UPDATE|DELETE FROM) "(\w+)"')
# What comes before these in an address does not say what they are.
_NAMED = {"<content_type_id>": "drafts"}


class Route(NamedTuple):
    shape: str  # such as /api/v1/drafts/<pk>/
    pattern: str
    view: type | None  # of a REST route
    handlers: dict[str, str]  # by method. A page's one function takes them all.

    @property
    def family(self):
        words = "/".join(own for own in self.shape.split("/") if own and "<" not in own)
        return words.removeprefix("api/v1/") if self.shape.startswith("/api/v1/") else f"/{words}"

    @property
    def words(self):
        """For each parameter, the name of its record in `Records.ids`, or else the first of its few values."""
        choices = dict(re.findall(r"\(\?P<(\w+)>([\w-]+)(?:\|[\w-]+)+\)", self.pattern))
        found = re.findall(r"(?<![^/])(?=([^/]*)/<(\w+)>)", re.sub(r"<\w+:", "<", self.shape))
        return [f"={choices[name]}" if name in choices else _NAMED.get(before, before) for before, name in found]

    def address(self, *ids):
        """`ids` is one team's, or one team's for each parameter."""
        each = ids * len(self.words) if len(ids) == 1 else ids
        values = [word[1:] if word[:1] == "=" else own[word] for word, own in zip(self.words, each, strict=True)]
        return re.sub(r"<[^>]+>", "{}", self.shape).format(*values)

    def requests(self, method, records):
        return records.requests.get(f"{method} {self.family}", [("json" if self.view else "form", {})])


def routes(patterns):
    for function, pattern, *_ in extract_views_from_urlpatterns(patterns):
        if view := getattr(function, "cls", None):
            own = getattr(function, "actions", None) or {name: name for name in dir(view)}
            handlers = {m: own[m.lower()] for m in METHODS if m.lower() in own and m.lower() in view.http_method_names}
        else:
            handlers = dict.fromkeys(("GET", "POST"), "")
        yield Route(simplify_regex(pattern), pattern, view, handlers)


class Answer(NamedTuple):
    status: int
    location: str
    text: str

    @property
    def refused(self):
        return self.status >= 400 or "/login/" in self.location


def browser(user=None, token=None):
    client = Client(raise_request_exception=False, headers={"Authorization": f"Bearer {token}"} if token else None)
    if user:
        client.force_login(user)
    return client


def visit(client, method, address, request=("params", {}), *, before=None, after=None):
    """`before()` prepares the visit, and `after(tables written)` looks at its effect. Both are undone with it."""
    (kind, given), written = request, set()

    def noting(execute, sql, *rest):
        written.update(_WRITE.findall(sql))
        return execute(sql, *rest)

    if kind == "params" or method not in METHODS[1:]:
        address, body = f"{address}?{urlencode(given)}".rstrip("?"), ("",)
    elif kind == "json":
        body = json.dumps(given), "application/json"
    else:
        fields = {name: named(*own) if isinstance(own, tuple) else own for name, own in given.items()}
        body = encode_multipart(BOUNDARY, fields), MULTIPART_CONTENT
    kept = {name: own.value for name, own in client.cookies.items()}
    with transaction.atomic():
        if before:
            before()
        with connection.execute_wrapper(noting):
            response = client.generic(method, address, *body)
            content = response.getvalue()
        if after:
            after(written)
        transaction.set_rollback(True)
    client.cookies.clear()  # a message left for the next page, or the end of the session
    client.cookies.load(kept)
    if response.get("Content-Type") == "application/zip":  # its dates differ from one to the next
        archive = zipfile.ZipFile(io.BytesIO(content))
        content = " ".join(f"{own} {archive.read(own).count(10)}" for own in archive.namelist()).encode()
    return Answer(response.status_code, response.get("Location", ""), _NOISE.sub("", content.decode(errors="replace")))


def rows(tables=None):
    """Every row of these tables, or of all, by model and id."""
    kinds = (
        own for own in apps.get_models(include_auto_created=True) if tables is None or own._meta.db_table in tables
    )
    return {(kind, row[kind._meta.pk.attname]): row for kind in kinds for row in models.QuerySet(kind).values()}


def owners_of(kind, row):
    keys = (own for own in kind._meta.concrete_fields if own.is_relation)
    return {(key.related_model, row[key.attname]) for key in keys}
