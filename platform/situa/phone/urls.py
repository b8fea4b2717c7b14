from django.urls import path, re_path
from django.views.i18n import JavaScriptCatalog

from situa._rest import ID_PATTERN
from situa.phone import _pages as pages
from situa.phone._api import PhoneConsent
from situa.phone._language import translated

urlpatterns = [
    path("app/", pages.app, name="phone"),
    path("app/manifest.webmanifest", pages.manifest, name="manifest"),
    path("app/worker.js", pages.worker),
    path("app/text.js", translated(JavaScriptCatalog.as_view(packages=["situa.phone"])), name="catalogue"),
    re_path(rf"^api/v1/prescriptions/(?P<prescription>{ID_PATTERN})/consent/$", PhoneConsent.as_view()),
]
