from situa.alerts._checking import RUN_EVERY_S, check_rules
from situa.alerts._emailing import repeat_falls, send_emails

CHORES = {check_rules: RUN_EVERY_S, repeat_falls: 15, send_emails: 3}
