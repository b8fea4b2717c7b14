from django.apps import AppConfig

from situa.intake._logs import hide_push_secrets


class IntakeConfig(AppConfig):
    name = "situa.intake"

    def ready(self) -> None:
        hide_push_secrets()
