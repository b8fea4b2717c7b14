from situa.totals._counting import catch_up_all

CHORES = {catch_up_all: 15}
