from django.urls import URLPattern, URLResolver, include, path, re_path
from rest_framework.routers import SimpleRouter

from situa._rest import ID_PATTERN
from situa.prescribing import _api, _invitation_pages, _pages

_PATIENT = rf"^admin/patients/(?P<patient>{ID_PATTERN})"
_PRESCRIPTION = rf"prescriptions/(?P<prescription>{ID_PATTERN})"
_router = SimpleRouter()
_router.register("invitations", _api.Invitations, "invitation")

urlpatterns: list[URLPattern | URLResolver] = [
    path("admin/patients/", _pages.patients, name="patients"),
    path("admin/patients/prescribe/", _pages.prescribe, name="prescribe"),
    path("admin/patients/invite/", _invitation_pages.invite, name="invite"),
    re_path(rf"{_PATIENT}/$", _pages.patient, name="patient"),
    re_path(rf"{_PATIENT}/invite/$", _invitation_pages.invite_again, name="invite-again"),
    re_path(rf"{_PATIENT}/revoke/$", _invitation_pages.revoke, name="revoke-invitation"),
    re_path(rf"^admin/patients/{_PRESCRIPTION}/move/$", _pages.move, name="move"),
    re_path(rf"^admin/patients/{_PRESCRIPTION}/retention/$", _pages.keep_raw, name="keep-raw"),
    re_path(rf"^admin/patients/{_PRESCRIPTION}/end/$", _pages.end, name="end-prescription"),
    re_path(rf"^admin/patients/{_PRESCRIPTION}/models/(?P<job>{ID_PATTERN})/$", _pages.use_model, name="use-model"),
    path("invitation/", _invitation_pages.invitation, name="invitation"),
    path("invitation/welcome/", _invitation_pages.welcome, name="welcome"),
    path("api/v1/auth/invitation/", _api.Accept.as_view()),
    re_path(rf"^api/v1/scenarios/(?P<scenario>{ID_PATTERN})/prescribe/$", _api.Prescribe.as_view()),
    re_path(rf"^api/v1/{_PRESCRIPTION}/move/$", _api.Move.as_view()),
    re_path(rf"^api/v1/{_PRESCRIPTION}/models/$", _api.Models.as_view()),
    path("api/v1/", include(_router.urls)),
]
