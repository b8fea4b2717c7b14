"""Tells a prescription's watchers to look for new results."""

import logging

from asgiref.sync import async_to_sync
from channels.layers import get_channel_layer
from django.conf import settings

from situa.monitoring._socket import watchers_of

_log = logging.getLogger(__name__)


def tell_watchers(prescription: int, *, in_request: bool = False) -> None:
    """With no Redis, only a request can reach the sockets' event loop. Watchers also look by themselves."""
    if not (in_request or settings.SITUA_REDIS_URL):
        return
    try:
        async_to_sync(get_channel_layer().group_send)(watchers_of(prescription), {"type": "results.stored"})
    except Exception:
        _log.exception("Could not tell watchers of new results")
