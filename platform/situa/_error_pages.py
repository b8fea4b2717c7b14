"""What Django answers when no view does. Under /api/, that has the shape of every other error."""

from django.http import HttpRequest, HttpResponse, HttpResponsePermanentRedirect, JsonResponse
from django.urls import is_valid_path
from django.views import defaults


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    detail = "The request cannot be read. Check its form, and that the server's name is in SITUA_ALLOWED_HOSTS."
    return _for_programs(request, 400, detail) or defaults.bad_request(request, exception)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _for_programs(request, 403, "You may not do that.") or defaults.permission_denied(request, exception)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if _is_api(request) and request.method not in ("GET", "HEAD") and is_valid_path(f"{request.path_info}/"):
        # Clients follow Django's own 301 with a GET, so what was sent would be dropped and seem to have worked.
        return HttpResponsePermanentRedirect(request.get_full_path(force_append_slash=True), preserve_request=True)
    detail = "There is no such route. /api/v1/schema/ lists them."
    return _for_programs(request, 404, detail) or defaults.page_not_found(request, exception)


def server_error(request: HttpRequest) -> HttpResponse:
    detail = "The server met a fault, which is in its log. Try again in a moment."
    return _for_programs(request, 500, detail) or defaults.server_error(request)


def _is_api(request: HttpRequest) -> bool:
    return request.path_info.startswith("/api/")


def _for_programs(request: HttpRequest, status: int, detail: str) -> JsonResponse | None:
    return JsonResponse({"detail": detail}, status=status) if _is_api(request) else None
