"""A real mail server on a loopback port."""

import socket
from contextlib import contextmanager
from email import message_from_bytes, policy

from aiosmtpd.controller import Controller


class Inbox:
    """`refusing` holds the addresses that it turns away for now."""

    def __init__(self):
        self.messages, self.refusing = [], set()
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url = f"smtp://127.0.0.1:{self.port}"

    @contextmanager
    def serving(self):
        controller = Controller(self, hostname="127.0.0.1", port=self.port, server_hostname="localhost")
        controller.start()
        try:
            yield self
        finally:
            controller.stop()

    async def handle_DATA(self, server, session, envelope):
        if self.refusing & set(envelope.rcpt_tos):
            return "451 Try again later"
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"

    @property
    def names(self):
        return sorted(own["To"].partition("@")[0] for own in self.messages)
