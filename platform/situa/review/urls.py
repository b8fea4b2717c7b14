from django.urls import include, path, re_path
from rest_framework.routers import SimpleRouter

from situa._rest import ID_PATTERN
from situa.review import _api, _pages

_router = SimpleRouter()
_router.register("reviews", _api.Reviews, "review")

urlpatterns = [
    path("admin/sessions/", _pages.sessions, name="sessions-to-review"),
    re_path(rf"^admin/sessions/(?P<session>{ID_PATTERN})/$", _pages.review, name="session-review"),
    path("api/v1/", include(_router.urls)),
]
