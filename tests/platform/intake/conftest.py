"""What the tests of uploads and of pushes share."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from situa.intake import tasks
from taking_in import prescribed


@pytest.fixture
def phone(clinic, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "uploads"
    return prescribed(clinic)


@pytest.fixture
def upload(api, phone):
    def sent(content, name="day.csv", who="patient", to=phone, status=202, run=True, **fields):
        route = f"prescriptions/{to.pk}/recordings/"
        answer = api(who, "post", route, {"file": SimpleUploadedFile(name, content), **fields}, form=True)
        assert answer.status_code == status, answer.content
        if status != 202 or not run:
            return answer.json()
        tasks.classify(answer.json()["id"])
        return api(who, "get", f"{route}{answer.json()['id']}/").json()

    return sent
