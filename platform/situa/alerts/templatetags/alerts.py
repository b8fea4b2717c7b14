from django import template

from situa.accounts.models import User
from situa.alerts._summary import summary_for
from situa.alerts.models import Alert

register = template.Library()
register.simple_tag(summary_for, name="alert_summary")


@register.simple_tag
def open_alerts(user: User, patient: User) -> list[Alert]:
    return list(Alert.objects.visible_to(user).filter(patient=patient).open().by_urgency().select_related("patient"))
