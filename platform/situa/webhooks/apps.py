from typing import Any

from django.apps import AppConfig
from django.core import checks

from situa.webhooks._addresses import allowed_networks


def _check_networks(**options: Any) -> list[checks.Error]:
    try:
        allowed_networks()
    except ValueError as error:
        hint = "List addresses or networks, not names, with commas between: 10.20.0.0/16,192.168.1.7."
        return [checks.Error(f"SITUA_WEBHOOK_NETWORKS cannot be read: {error}.", hint, id="webhooks.E001")]
    return []


class WebhooksConfig(AppConfig):
    name = "situa.webhooks"

    def ready(self) -> None:
        checks.register(_check_networks)
