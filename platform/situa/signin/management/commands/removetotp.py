from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand

from situa._command_error import Error
from situa.accounts.models import User
from situa.server._serving import migrate
from situa.signin.models import Authenticator
from situa_sensors._errors import quote


class Command(BaseCommand):
    help = "Turn off two-step sign-in for someone who has lost their authenticator app and their recovery codes."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")

    def handle(self, *args: Any, **options: Any) -> None:
        migrate()
        if (user := User.objects.filter(username=options["name"]).first()) is None:
            raise Error(f"There is no account {quote(options['name'])}. Give a username.")
        was_on = Authenticator.of(user) is not None
        Authenticator.objects.filter(user=user).delete()
        self.stdout.write(f"Two-step sign-in {'is now' if was_on else 'was already'} off for {user.username}.")
