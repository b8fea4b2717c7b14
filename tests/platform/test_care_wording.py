"""The dashboard's colours, and what it says of a bad address."""

from situa.care._palette import _FIXED, _SPARE, _classes


def test_common_activities_have_one_colour_for_everyone_and_a_patients_are_distinct():
    names = ["walking", "Sitting", "running", "jogging", *(f"dance {n}" for n in range(15))]
    one, other = (_classes(own, _FIXED, _SPARE) for own in (names, ["knitting", "sitting", "walking"]))
    assert (one["Sitting"], one["walking"]) == (other["sitting"], other["walking"])
    assert len(set(one.values())) == len(one)
    assert one.items() <= _classes([*names, "standing", "rowing"], _FIXED, _SPARE).items()


def test_only_a_wrong_host_is_told_of_the_setting_for_hosts(client, clinic):
    client.force_login(clinic.clinician)
    route = f"/care/patients/{clinic.patient.pk}/"
    day, host = client.get(route, {"day": "junk"}), client.get(route, headers={"Host": "wrong.invalid"})
    assert [(own.status_code, "SITUA_ALLOWED_HOSTS" in own.text) for own in (day, host)] == [(400, False), (400, True)]
