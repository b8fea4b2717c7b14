"""What the pages and the REST routes both do, once they know who asks."""

from collections.abc import Sequence
from typing import IO

from django.http import HttpRequest, StreamingHttpResponse

from situa.accounts.models import User, signed_in
from situa.audit._noting import note
from situa.audit.models import Kind
from situa.ownership._exporting import archive_of
from situa.ownership._importing import Imported, import_patient
from situa.ownership._research import research_export
from situa.ownership._zipping import zip_response
from situa.signin._doors import is_own_password

EVERYTHING = "all your data"
FOR_RESEARCH = "your results, without your name or the true dates, for research"
_MAX_UNPACKED_BYTES = 8 * 2**30  # of an upload. The command has no such limit.


def export(request: HttpRequest, patient: User) -> StreamingHttpResponse:
    note(request, [patient], EVERYTHING, Kind.EXPORT)
    archive = archive_of(patient, signed_in(request))
    return zip_response(request, archive, f"situa-patient-{patient.pk}.zip")


def research(request: HttpRequest, patients: Sequence[User]) -> StreamingHttpResponse:
    note(request, patients, FOR_RESEARCH, Kind.EXPORT)
    return zip_response(request, research_export(patients), "situa-research.zip")


def take_in(request: HttpRequest, file: IO[bytes], username: str) -> Imported:
    imported = import_patient(file, [signed_in(request)], username, _MAX_UNPACKED_BYTES)
    note(request, [imported.patient], "your archive, to bring it to this server")
    return imported


def why_not_erase(patient: User, by: User, typed: str) -> str:
    """Empty if they have typed what it takes."""
    if by.pk != patient.pk:
        return "" if typed.strip() == patient.username else "Type the patient's username. Nothing was erased."
    if not patient.has_usable_password():
        return "You have no password. Ask your care team to erase your data, or for a link to choose a password."
    return "" if is_own_password(patient, typed) else "That is not your password. Nothing was erased."
