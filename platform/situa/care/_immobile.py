"""How long a patient has been immobile by now, counted as the alert counts it."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta

from django.utils import timezone

from situa.accounts.models import User
from situa.care.templatetags.care import duration
from situa.totals._clock import blocks_of, in_ms
from situa.totals.models import Block
from situa_classifiers.totals._spells import immobile_spells
from situa_classifiers.totals._stretches import Stretch

# The caseload reads this much of each patient every few seconds. A longer spell is said to be "over" what was read.
_LOOKED_BACK = timedelta(days=1)
_MINUTE_MS = 60_000


def immobile_words(patients: Sequence[User]) -> dict[int, str]:
    """By id, of those who are a minute or more into a spell, in one query."""
    now = timezone.now()
    numbers, since_ms = blocks_of(now - _LOOKED_BACK, now), in_ms(now - _LOOKED_BACK)
    blocks = Block.objects.filter(patient__in=patients, number__gte=numbers.start, number__lt=numbers.stop)
    stretches: defaultdict[int, list[Stretch]] = defaultdict(list)
    for patient, block in blocks.order_by("number").values_list("patient", "stretches"):
        stretches[patient] += (Stretch(*own) for own in block)
    # An instant of rest joins the last spell only if neither activity nor a break has ended that.
    instant = Stretch(in_ms(now), in_ms(now), "", "sitting", "sitting")
    spells = {patient: immobile_spells([*own, instant])[-1] for patient, own in stretches.items()}
    return {
        patient: f"Immobile for {'over ' * (spell.start_ms <= since_ms)}{duration(60 * minutes)}"
        for patient, spell in spells.items()
        if (minutes := spell.rest_ms // _MINUTE_MS)
    }
