from situa.signin._limits import forget_lapsed
from situa.signin._resetting import send_reset_emails

CHORES = {send_reset_emails: 3, forget_lapsed: 600}
