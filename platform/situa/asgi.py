"""Pages and REST go to Django, and sockets to Channels."""

import os

from django.core.asgi import get_asgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "situa.settings")
_django = get_asgi_application()  # loads the apps, which the imports below need

from channels.generic.websocket import AsyncWebsocketConsumer  # noqa: E402
from channels.routing import ProtocolTypeRouter, URLRouter  # noqa: E402
from channels.sessions import SessionMiddlewareStack  # noqa: E402
from django.urls import re_path  # noqa: E402

from situa._request_limit import RequestLimit, SocketLimit  # noqa: E402
from situa._rest import ID_PATTERN  # noqa: E402
from situa.alerts._socket import AlertSocket  # noqa: E402
from situa.gestures._socket import LibrarySocket  # noqa: E402
from situa.monitoring._stream_socket import StreamSocket  # noqa: E402
from situa.monitoring._watch_socket import WatchSocket  # noqa: E402
from situa.operating._requests import Observed  # noqa: E402


class _NoSocket(AsyncWebsocketConsumer):
    async def connect(self) -> None:
        await self.close()


_PRESCRIPTION = rf"^ws/v1/prescriptions/(?P<prescription>{ID_PATTERN})"
_sockets = URLRouter(
    [
        re_path(rf"{_PRESCRIPTION}/stream/$", StreamSocket.as_asgi()),
        re_path(rf"{_PRESCRIPTION}/watch/$", WatchSocket.as_asgi()),
        re_path("^ws/v1/alerts/$", AlertSocket.as_asgi()),
        re_path(rf"^ws/v1/libraries/(?P<library>{ID_PATTERN})/$", LibrarySocket.as_asgi()),
        re_path("", _NoSocket.as_asgi()),
    ]
)
application = Observed(
    ProtocolTypeRouter({"http": RequestLimit(_django), "websocket": SocketLimit(SessionMiddlewareStack(_sockets))})
)
