from django.urls import URLPattern, URLResolver, include, path, re_path
from rest_framework.routers import SimpleRouter

from situa._rest import ID_PATTERN
from situa.campaigns._api import Sessions
from situa.campaigns._voice_api import Voice

_PRESCRIPTION = rf"prescriptions/(?P<prescription>{ID_PATTERN})"
_router = SimpleRouter()
_router.register(f"{_PRESCRIPTION}/sessions", Sessions, "labelling-session")

urlpatterns: list[URLPattern | URLResolver] = [
    re_path(rf"^api/v1/{_PRESCRIPTION}/voice/$", Voice.as_view()),
    path("api/v1/", include(_router.urls)),
]
