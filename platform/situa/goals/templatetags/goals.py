from datetime import date

from django.template import Library

from situa.accounts.models import User
from situa.goals._progress import Progress, histories_of
from situa.totals._reading import today_of

register = Library()


@register.simple_tag
def goal_progress(patient: User, day: object = None) -> list[Progress]:
    """In the day and the week that hold `day`, or today."""
    return [own for (own,) in histories_of(patient, day if isinstance(day, date) else today_of(patient))]


@register.simple_tag
def goal_period(patient: User, progress: Progress) -> str:
    weekly = progress.goal.per == "week"
    if progress.first <= today_of(patient) <= progress.last:
        return "This week" if weekly else "Today"
    return f"{'Week of' if weekly else f'{progress.first:%a}'} {progress.first.day} {progress.first:%b}"
