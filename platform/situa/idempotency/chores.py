from situa.idempotency.models import Attempt

CHORES = {Attempt.forget_lapsed: 600}
