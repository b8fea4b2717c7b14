from django.urls import include, path, re_path
from rest_framework.routers import SimpleRouter

from situa._rest import ID_PATTERN
from situa.workbench import _home, _pages
from situa.workbench._api import Drafts
from situa.workbench._networks import networks

_DRAFT = rf"^admin/drafts/(?P<draft>{ID_PATTERN})"
_VERSION = rf"^admin/scenarios/(?P<scenario>{ID_PATTERN})"
_router = SimpleRouter()
_router.register("drafts", Drafts, "draft")

urlpatterns = [
    path("admin/", _home.home, name="workbench"),
    path("admin/drafts/new/", _home.start, name="new-draft"),
    re_path(rf"{_DRAFT}/$", _pages.edit, name="draft"),
    re_path(rf"{_DRAFT}/networks/$", networks, name="draft-networks"),
    re_path(rf"{_DRAFT}/publish/$", _pages.publish, name="draft-publish"),
    re_path(rf"{_DRAFT}/export/$", _pages.export_draft, name="draft-export"),
    re_path(rf"{_VERSION}/$", _pages.version, name="version"),
    re_path(rf"{_VERSION}/export/$", _pages.export_version, name="version-export"),
    path("api/v1/", include((_router.urls, "workbench"))),
]
