"""What the tests of archives and of erasing share."""

import io

import pytest
from django.db import models
from django.db.models.functions import Concat

from holding import FIRST_ARCHIVE
from situa.monitoring.models import Stream
from situa.ownership._importing import import_patient


@pytest.fixture(autouse=True)
def folder(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "uploads"
    return settings.MEDIA_ROOT


@pytest.fixture
def arrived(clinic):
    """The patient of the first archive, in the other expert's care."""
    patient = import_patient(io.BytesIO(FIRST_ARCHIVE), [clinic.other_expert], "arrived").patient
    Stream.objects.update(name=Concat(models.Value("old-"), "name"))  # or what `send` sends would be a repeat
    return patient
