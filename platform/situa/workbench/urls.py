from django.http import Http404
from django.urls import include, path, re_path
from rest_framework.routers import SimpleRouter

from situa._error_pages import not_found
from situa._rest import ID_PATTERN
from situa.workbench import _home, _pages, _versions_api
from situa.workbench._api import Drafts
from situa.workbench._networks import networks

_DRAFT = rf"^admin/drafts/(?P<draft>{ID_PATTERN})"
_VERSION = rf"^admin/scenarios/(?P<scenario>{ID_PATTERN})"
_VERSION_API = rf"^api/v1/scenarios/(?P<scenario>{ID_PATTERN})"
_router = SimpleRouter()
_router.register("drafts", Drafts, "draft")

urlpatterns = [
    path("admin/", _home.home, name="workbench"),
    # The admin's "view on site" would tell any expert which prescriptions and drafts exist. No page links to it.
    re_path("^admin/r/", not_found, {"exception": Http404()}),
    path("admin/drafts/new/", _home.start, name="new-draft"),
    re_path(rf"{_DRAFT}/$", _pages.edit, name="draft"),
    re_path(rf"{_DRAFT}/networks/$", networks, name="draft-networks"),
    re_path(rf"{_DRAFT}/publish/$", _pages.publish, name="draft-publish"),
    re_path(rf"{_DRAFT}/export/$", _pages.export_draft, name="draft-export"),
    re_path(rf"{_VERSION}/$", _pages.version, name="version"),
    re_path(rf"{_VERSION}/export/$", _pages.export_version, name="version-export"),
    re_path(rf"{_VERSION_API}/changes/$", _versions_api.VersionChanges.as_view()),
    re_path(rf"{_VERSION_API}/yaml/$", _versions_api.VersionText.as_view()),
    re_path(rf"{_VERSION_API}/draft/$", _versions_api.CarryOn.as_view()),
    re_path(rf"^api/v1/drafts/(?P<draft>{ID_PATTERN})/changes/$", _versions_api.DraftChanges.as_view()),
    path("api/v1/drafts/choices/", _versions_api.EditorChoices.as_view()),
    path("api/v1/", include((_router.urls, "workbench"))),
]
