"""A bare Channels echo, served by the very code that serves Situa, so that no setting differs."""

import os
import sys
from unittest.mock import DEFAULT, patch

from channels.generic.websocket import AsyncWebsocketConsumer


class Echo(AsyncWebsocketConsumer):
    channel_layer_alias = "none"  # or it would also listen to the channel layer, and flatter Situa

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        await self.send(text_data)


if __name__ == "__main__":
    # It must not pass for a second server of the installation that is being measured.
    os.environ.update(SITUA_DATA_DIR=sys.argv[1], SITUA_DATABASE_URL="", SITUA_REDIS_URL="")
    import situa.asgi
    from situa.server import _serving
    from situa.server._listening import address, listen

    listener = listen("127.0.0.1", [0])
    print(f"The echo is at {address(listener)}/", flush=True)
    situa.asgi.application = Echo.as_asgi()
    with patch.multiple(_serving, start_chores=DEFAULT, resume_jobs=DEFAULT, warm_up=DEFAULT):
        _serving.serve(listener, None)
