"""Tells whether two requests ask for the same thing, however each was encoded."""

import json

from django.core.files.uploadedfile import UploadedFile
from django.http import QueryDict
from django.utils.crypto import salted_hmac
from rest_framework.request import Request


def fingerprint(request: Request) -> str:
    """Of what was parsed, so a new multipart boundary changes nothing. Keyed, since a body may hold a password."""
    body = dict(request.data.lists()) if isinstance(request.data, QueryDict) else request.data
    asked = [request.method, request.path, dict(request.query_params.lists()), body]
    return _hashed(json.dumps(asked, sort_keys=True, default=_content))


def _content(part: object) -> object:
    digest = salted_hmac(__name__, b"", algorithm="sha256")
    if isinstance(part, UploadedFile):
        for chunk in part.chunks():
            digest.update(chunk)
        part.seek(0)
        return [part.name, digest.hexdigest()]  # the name counts: training can take a label from it
    if isinstance(part, bytes):
        digest.update(part)
        return digest.hexdigest()
    raise TypeError(f"A request that holds a {type(part).__name__} cannot be compared with another.")


def _hashed(text: str) -> str:
    return salted_hmac(__name__, text, algorithm="sha256").hexdigest()
