"""Serves the patient's pages in their browser's language, if Situa has been translated into it.

LocaleMiddleware would do so for every page, and so put decimal commas into the charts of pages that are in English.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.template.response import SimpleTemplateResponse
from django.utils import translation


def translated(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
    @wraps(view)
    def in_their_language(request: HttpRequest, **route: Any) -> HttpResponseBase:
        with translation.override(translation.get_language_from_request(request)):
            response = view(request, **route)
            return response.render() if isinstance(response, SimpleTemplateResponse) else response

    return in_their_language
