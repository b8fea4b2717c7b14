"""A patient's data over REST."""

from typing import Any

from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.views import APIView

from situa.accounts._authentication import require_role
from situa.accounts.models import Role
from situa.audit._noting import note
from situa.audit.models import Kind
from situa.care._frame import visible_patient
from situa.ownership._exporting import archive_of
from situa.ownership._zipping import zip_response

_PATIENT = OpenApiParameter("patient", int, OpenApiParameter.PATH)
_ZIP = {(200, "application/zip"): OpenApiTypes.BINARY}


class _Download(APIView):
    for_services = True

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        """Only errors are rendered, and a client that accepts nothing but a zip file is told of them in JSON too."""
        return super().perform_content_negotiation(request, force=True)


class Export(_Download):
    @extend_schema(operation_id="patients_export", parameters=[_PATIENT], responses=_ZIP)
    def get(self, request: Request, patient: str) -> HttpResponseBase:
        """For the patient or an expert: one archive that another Situa can import.

        An expert's lacks what only the patient may see: privacy choices, pauses, private corrections and the audit log.
        """
        own = visible_patient(request, patient)
        by = require_role(request, Role.PATIENT, Role.EXPERT, to="export everything")
        note(request, [own], "all your data", Kind.EXPORT)
        return zip_response(request, archive_of(own, for_care_team=by.pk != own.pk), f"situa-patient-{own.pk}.zip")
