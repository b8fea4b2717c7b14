from situa.ownership._erasing import finish_erasures
from situa.ownership._retention import delete_old_signal

CHORES = {finish_erasures: 60, delete_old_signal: 3600}
