from situa.alerts._checking import check_rules
from situa.alerts._emailing import repeat_falls, send_emails

CHORES = {check_rules: 15, repeat_falls: 15, send_emails: 3}
