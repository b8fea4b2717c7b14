import sys
from typing import Any

from django.core.management import BaseCommand

from situa.operating._doctor import examine
from situa.operating._finding import Verdict


class Command(BaseCommand):
    help = "Check the set-up, and say what to fix. Exits with 1 if anything must be fixed."
    requires_system_checks = ()  # they are among its own, and must not stop the others

    def handle(self, *args: Any, **options: Any) -> None:
        problems = 0
        for subject, finding in examine():
            problems += finding.verdict is Verdict.FIX
            self.stdout.write(f"{finding.verdict:<8}{subject:<16}{finding.text}")
        if problems:
            self.stdout.write(f"\n{problems} to fix.")
            sys.exit(1)
        self.stdout.write("\nNothing needs fixing.")
