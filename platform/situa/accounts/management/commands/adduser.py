from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.management import BaseCommand
from django.db import transaction

from situa._command_error import Error
from situa.accounts.models import Role, User
from situa.server._serving import migrate
from situa_client._password import read_password
from situa_sensors import InputError


class Command(BaseCommand):
    help = "Create an expert, a clinician, a patient or an administrator."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--role", choices=Role.values, help="Required, unless --admin is given.")
        parser.add_argument(
            "--admin", action="store_true", help="An administrator: an expert who also manages accounts and webhooks."
        )
        parser.add_argument(
            "--carer",
            action="append",
            default=[],
            metavar="NAME",
            help="A member of the patient's care team. Repeatable.",
        )
        parser.add_argument("--email", default="", metavar="ADDRESS", help="Where staff are told of alerts.")
        parser.add_argument("--time-zone", metavar="ZONE", help="Such as Europe/Madrid. By default, this machine's.")
        parser.add_argument("--password-stdin", action="store_true", help="Read the password from standard input.")

    def handle(self, *args: Any, **options: Any) -> None:
        role = options["role"] or (Role.EXPERT if options["admin"] else None)
        if role is None:
            raise Error("Give a --role (expert, clinician or patient), or --admin.")
        if options["admin"] and role != Role.EXPERT:
            raise Error("An administrator is always an expert. Leave out --role.")
        migrate()
        user = User(username=options["name"], role=role, email=options["email"], is_superuser=options["admin"])
        user.time_zone = options["time_zone"] or user.time_zone
        try:
            carers = _care_team(user, options["carer"])
            user.full_clean(exclude=["password"])
            password = read_password(options["password_stdin"], twice=True)
        except InputError as error:
            raise Error(str(error)) from None
        except ValidationError as error:
            raise Error(f"{options['name']}: {' '.join(error.messages)}") from None
        user.set_password(password)
        with transaction.atomic():
            user.save()
            user.carers.set(carers)
        self.stdout.write(f"Added the {'administrator' if user.is_superuser else user.role} {user.username}.")
        if user.is_patient and not carers:
            self.stderr.write("Warning: with no --carer, no expert can see this patient or prescribe for them.")
        try:
            validate_password(password)
        except ValidationError as error:
            self.stderr.write(f"Warning: {' '.join(error.messages)} Change it with `situa-server changepassword`.")


def _care_team(user: User, names: list[str]) -> list[User]:
    if names and not user.is_patient:
        raise InputError("Only a patient has a care team. Leave out --carer.")
    carers = list(User.objects.staff().filter(username__in=names))
    if missing := set(names) - {carer.username for carer in carers}:
        raise InputError(f"There is no expert or clinician called {missing.pop()}. Add them first.")
    return carers
