from situa.monitoring.models import Heard

CHORES = {Heard.forget_old: 60}
