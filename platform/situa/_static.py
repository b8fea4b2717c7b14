"""Serves the static files, each in one piece."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from servestatic.middleware import ServeStaticMiddleware


class StaticMiddleware(ServeStaticMiddleware):
    """They are small. Streaming starts a thread for each, and logs an error when a browser leaves in the middle."""

    @staticmethod
    async def aserve(static_file: Any, request: HttpRequest) -> HttpResponse:
        found = static_file.get_response(request.method or "GET", request.META)
        response = HttpResponse(status=int(found.status))
        del response["Content-Type"]
        for name, value in found.headers:
            if value is not None:
                response[name] = value
        if found.file:
            with found.file as file:
                response.content = file.read()
            response["Content-Length"] = len(response.content)  # an upgrade may have changed it since the start
        return response
