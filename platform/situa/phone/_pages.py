"""The phone page, and what makes it an app. None of these holds anything of a user's, so the phone may keep them."""

import json

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.templatetags.static import static
from django.utils.translation import get_language, gettext
from django.views.decorators.csrf import ensure_csrf_cookie

from situa.accounts.models import signed_in
from situa.care._pages import own_day
from situa.phone._language import translated
from situa.phone._release import release
from situa.phone._staying import renew

_ICON_SIZES_PX = (192, 512)


@login_required
@ensure_csrf_cookie
def app(request: HttpRequest) -> HttpResponseBase:
    if not signed_in(request).is_patient:
        return redirect("caseload")
    if "day" in request.GET:
        return own_day(request)
    renew(request)
    return _shell(request)


@translated
def _shell(request: HttpRequest) -> HttpResponse:
    # Without the request, so that neither the user nor their CSRF token can get into it.
    return HttpResponse(render_to_string("phone/app.html"))


@translated
def manifest(request: HttpRequest) -> HttpResponse:
    icons = [
        {"src": static(f"app/icons/{size}.png"), "sizes": f"{size}x{size}", "type": "image/png", "purpose": purpose}
        for size in _ICON_SIZES_PX
        for purpose in ("any", "maskable")
    ]
    fields = {
        "id": "/app/",
        "name": "Situa",
        "short_name": "Situa",
        "description": gettext("Your activity, shared with your care team."),
        "lang": get_language(),
        "start_url": "/app/",
        "scope": "/",  # signing in, and the patient's goals, lie outside /app/
        "display": "standalone",
        "background_color": "#f4f6f7",
        "theme_color": "#0b6e75",
        "icons": icons,
    }
    return JsonResponse(fields, content_type="application/manifest+json")


def worker(request: HttpRequest) -> HttpResponse:
    """Its text changes with any of the files, which is how a browser learns of a release."""
    text = render_to_string("phone/worker.js", {"release": json.dumps(release()._asdict())})
    return HttpResponse(text, content_type="text/javascript")
