import pytest

from situa.accounts.models import Token, User


@pytest.fixture
def expert(client, clinic):
    client.force_login(clinic.expert)
    return client


def test_an_expert_adds_patients_but_cannot_give_roles(expert, clinic):
    fields = {"username": "new", "password1": "a long phrase", "password2": "a long phrase", "time_zone": "Asia/Tokyo"}
    expert.post(
        "/admin/accounts/user/add/", {**fields, "carers": [clinic.expert.pk], "role": "expert", "is_superuser": "on"}
    )
    new = User.objects.get(username="new")
    assert (new.role, new.is_staff, new.is_superuser, list(new.carers.all())) == (
        "patient",
        False,
        False,
        [clinic.expert],
    )


def test_an_expert_revokes_only_their_patients_tokens(expert, clinic):
    Token.issue(clinic.patient)
    Token.issue(clinic.other_patient)
    expert.post("/admin/accounts/token/", {"action": "revoke", "_selected_action": [t.pk for t in Token.objects.all()]})
    assert Token.objects.usable().get().user == clinic.other_patient


def test_a_superuser_edits_every_account_but_sees_no_results(client, clinic):
    client.force_login(User.objects.create_superuser("root"))
    assert client.get(f"/admin/accounts/user/{clinic.clinician.pk}/change/").status_code == 200
    assert client.get(clinic.prescription.get_absolute_url()).status_code == 404
