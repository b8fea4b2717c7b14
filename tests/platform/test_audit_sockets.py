"""The audit log, and the sockets of a real server."""

from websockets.sync.client import connect

from simulated import SCENARIO_YAML
from situa.asgi import _sockets
from situa.monitoring._watch_socket import WatchSocket

# The first answers only the patient, the second counts alerts and names nobody, and the third shows you only your own.
SHOWING_NOTHING_TO_STAFF = {"StreamSocket", "AlertSocket", "LibrarySocket", "_NoSocket"}


def test_no_socket_shows_staff_a_patients_data_but_the_one_that_is_audited():
    sockets = {route.callback.consumer_class.__name__ for route in _sockets.routes}
    assert sockets - SHOWING_NOTHING_TO_STAFF == {WatchSocket.__name__}


def test_watching_is_logged_once_however_often_the_socket_reconnects(server):
    server.add("watched", "patient", "--carer", "expert")
    patient, prescription = server.sign_in("watched"), server.expert.prescribe(SCENARIO_YAML, "watched")["id"]
    url = f"ws{server.url[4:]}/ws/v1/prescriptions/{prescription}/watch/"
    for client in (server.expert, server.expert, patient):
        connect(url, additional_headers={"Authorization": f"Bearer {client.token}"}).close()
    assert [own["who"] for own in patient.each("audit/") if own["what"] == "your live results"] == ["expert"]
