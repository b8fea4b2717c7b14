"""How long a patient has been immobile by now, counted as the alert counts it."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta

from django.utils import timezone

from situa.accounts.models import User
from situa.care.templatetags.care import duration
from situa.totals._clock import BLOCK_MS, blocks_of, in_ms
from situa.totals.models import Block
from situa_classifiers.totals._causes import earlier_spells_end
from situa_classifiers.totals._spells import immobile_spells
from situa_classifiers.totals._stretches import Stretch

# Each is read only of those whose spell may be longer than the one before. Past the last, it is said to be "over".
_LOOKED_BACK = timedelta(minutes=30), timedelta(hours=3), timedelta(days=1)
_MINUTE_MS = 60_000


def immobile_words(patients: Sequence[User]) -> dict[int, str]:
    """By id, of those who are a minute or more into a spell. The queries do not grow with their number."""
    now, words, unsure = timezone.now(), {}, [own.pk for own in patients]
    # An instant of rest joins the last spell only if neither activity nor a break has ended that.
    instant = Stretch(in_ms(now), in_ms(now), "", "sitting", "sitting")
    for back in _LOOKED_BACK:
        numbers = blocks_of(now - back, now)
        blocks = Block.objects.filter(patient__in=unsure, number__gte=numbers.start, number__lt=numbers.stop)
        stretches: defaultdict[int, list[Stretch]] = defaultdict(list)
        for patient, block in blocks.order_by("number").values_list("patient", "stretches"):
            stretches[patient] += (Stretch(*own) for own in block)
        unsure = []
        for patient, own in stretches.items():
            spell = immobile_spells([*own, instant])[-1]
            if minutes := spell.rest_ms // _MINUTE_MS:
                over = "over " * (spell.start_ms <= in_ms(now - back))
                words[patient] = f"Immobile for {over}{duration(60 * minutes)}"
            if earlier_spells_end([*own, instant], numbers.start * BLOCK_MS)[0] >= spell.end_ms:
                unsure.append(patient)
    return words
