from situa.totals._keeping_up import catch_up_all

CHORES = {catch_up_all: 15}
