"""Tells which of a scenario's labels a clip of speech holds, with pocketsphinx's English model.

A grammar finds the likeliest label, even in a cough. So the clip is also decoded as any sounds at all, and the label
stands only if it explains the clip nearly as well.
"""

import io
import math
import re
import threading
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import soundfile
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter, resample_poly

from situa_classifiers import Scenario
from situa_sensors import InputError
from situa_sensors._recording import Floats

LONGEST_S = 5
_RATES_HZ = (8000, 96_000)
_MODEL_HZ = 16_000
_FRAME = 160  # samples in the model's step of 10 ms
_MARGIN = 3200  # samples of quiet kept on each side of the speech
_QUIETEST = 0.003  # of full scale: a clip with no louder frame holds no speech
_LEAST_RISE = 3  # speech is this many times louder than the clip's background, which steady noise never is
_EDGE = 0.03  # of the loudest frame: where speech begins and ends
_PITCH_FRAME, _PITCH_LAGS = 800, slice(40, 230)  # samples: 50 ms, and the periods of 400 to 70 Hz
_PITCHED = 0.5  # autocorrelation, which noise stays far under
_TONE_BINS, _PURE = 8, 0.97  # one tone has this share of its power in this many bins
_VOWEL_LEVEL = 0.2  # of the loudest frame, at least
_VOWEL_FRAMES = 6  # a short vowel's
_HISS = 0.01  # of the peak. The model has never heard a perfectly clean signal, and does badly on one.
_PEAK = 12_000  # of 16 bits
# How far a label's score may fall short of any sounds', per frame of speech. Chosen on benchmarks/voice.py's
# development voices.
_MOST_SHORTFALL = 24
_SHORTEST_PART = 3  # letters in each half of a compound word
_PHONES = "AA AE AH AO AW AY B CH D DH EH ER EY F G HH IH IY JH K L M N NG OW OY P R S SH T TH UH UW V W Y Z ZH"
_DENIALS = "not | stop | finished"  # known before a label, so that "not walking" is not taken for "walking"
_DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_one_at_a_time = threading.Lock()  # there is one decoder, since its dictionary is large


class Phrase(NamedTuple):
    kind: str
    name: str
    say: str


_COMMANDS = (Phrase("sync", "", "sync"), Phrase("stop", "", "stop"))


def phrases_of(scenario: Scenario) -> list[Phrase]:
    """Left out: names that the dictionary lacks, and those that sound like another or like a command."""
    names = [*(("activity", own) for own in scenario.activities), *(("context", own) for own in scenario.contexts)]
    with _one_at_a_time:
        phrases = [Phrase(kind, name, say) for kind, name in names if (say := _wording(name))]
        alike = Counter(map(_sounds, (*phrases, *_COMMANDS)))
        return [*(own for own in phrases if alike[_sounds(own)] == 1), *_COMMANDS]


def read_clip(content: bytes) -> tuple[Floats, int]:
    """Its samples, and their rate in Hz."""
    try:
        with soundfile.SoundFile(io.BytesIO(content)) as clip:
            if not _RATES_HZ[0] <= clip.samplerate <= _RATES_HZ[1] or clip.channels > 2:
                raise InputError("Send a clip of one or two channels, sampled at 8 to 96 kHz.")
            if clip.frames > LONGEST_S * clip.samplerate:
                raise InputError(f"The clip is longer than the limit of {LONGEST_S} s. Say one label at a time.")
            return np.nan_to_num(clip.read(always_2d=True)).clip(-1, 1).mean(axis=1), clip.samplerate
    except soundfile.SoundFileError:
        raise InputError("The clip cannot be read as sound. Send a WAV or FLAC file.") from None


def recognise(samples: Floats, rate_hz: int, phrases: Sequence[Phrase]) -> Phrase | None:
    if (speech := _speech(samples, rate_hz)) is None:
        return None
    with _one_at_a_time:
        labels = " | ".join(own.say for own in phrases)
        _decoder().add_jsgf_string("labels", _grammar(f"[{_DENIALS}] ({labels})"))
        said, score, frames = _decode("labels", speech)
        if not frames or _decode("sounds", speech)[1] - score > _MOST_SHORTFALL * frames:
            return None
    return next((own for own in phrases if own.say == said), None)


def _speech(samples: Floats, rate_hz: int) -> bytes | None:
    """The loud part, as the model expects it."""
    if len(samples) < rate_hz / 10:
        return None
    samples = resample_poly(samples - samples.mean(), _MODEL_HZ, rate_hz)
    levels = samples[: len(samples) // _FRAME * _FRAME].reshape(-1, _FRAME).std(axis=1)
    background = _LEAST_RISE * np.percentile(levels, 10)
    if levels.max() <= max(_QUIETEST, background):
        return None
    loud = np.flatnonzero(levels > max(_EDGE * levels.max(), background)) * _FRAME
    samples = np.pad(samples, _MARGIN)[loud[0] : loud[-1] + _FRAME + 2 * _MARGIN]
    if not _has_a_vowel(samples):
        return None
    hiss = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=len(samples)))  # mostly low, as a room's is
    return bytes((_PEAK * (samples / abs(samples).max() + _HISS * hiss / hiss.std())).astype("<i2").tobytes())


def _has_a_vowel(samples: Floats) -> bool:
    """Rustles and knocks have no pitch, and a beep has nothing else. The model takes each for some short word."""
    frames = sliding_window_view(samples, _PITCH_FRAME)[::_FRAME]
    levels = frames.std(axis=1)
    frames = frames[levels > _VOWEL_LEVEL * levels.max()] * np.hanning(_PITCH_FRAME)
    power = abs(np.fft.rfft(frames, 2 * _PITCH_FRAME)) ** 2
    likeness = np.fft.irfft(power)  # of each frame to itself, by lag
    pitched = likeness[:, _PITCH_LAGS].max(axis=1) > _PITCHED * likeness[:, 0]
    rich = np.sort(power)[:, -_TONE_BINS:].sum(axis=1) < _PURE * power.sum(axis=1)
    return bool((pitched & rich).sum() >= _VOWEL_FRAMES)


def _decode(search: str, speech: bytes) -> tuple[str, float, int]:
    """The words, their acoustic score, and how many frames they take."""
    decoder = _decoder()
    decoder.activate_search(search)
    decoder.reinit_feat()  # or its estimate of noise would carry over from someone else's clip
    decoder.start_utt()
    decoder.process_raw(speech, full_utt=True)
    decoder.end_utt()
    if not (found := decoder.hyp()):
        return "", -math.inf, 0
    parts = list(decoder.seg())
    frames = sum(own.end_frame - own.start_frame + 1 for own in parts if own.word[0].isalpha())
    return found.hypstr, sum(decoder.logmath.log(own.ascore) for own in parts), frames


@cache
def _decoder() -> Any:
    from pocketsphinx import Decoder

    # A score is relative to the best state scored, so two searches compare only if both score every state.
    decoder = Decoder(lm=None, loglevel="FATAL", compallsen=True, bestpath=False, wip=1.0, pip=1.0)
    for phone in _PHONES.split():
        decoder.add_word(f"phone_{phone}", phone, False)
    decoder.add_jsgf_string("sounds", _grammar(f"({' | '.join(f'phone_{own}' for own in _PHONES.split())})+"))
    decoder.config["beam"] = decoder.config["pbeam"] = decoder.config["wbeam"] = 1e-80  # labels are few: keep them all
    return decoder


def _grammar(rule: str) -> str:
    return f"#JSGF V1.0; grammar said; public <said> = {rule};"


def _sounds(phrase: Phrase) -> str:
    return " ".join(map(_decoder().lookup_word, phrase.say.split()))


def _wording(name: str) -> str:
    """In the dictionary's words, or empty. `stairs_up`, `stairsUp` and `stairsup` all become "stairs up"."""
    plain = "".join(own for own in unicodedata.normalize("NFKD", name) if not unicodedata.combining(own))
    plain = re.sub("(?<=[a-z])(?=[A-Z])", " ", plain).lower().replace("&", " and ").replace("\u2019", "'")
    words = [_in_dictionary(own) for own in re.findall(r"\d+|[^\W\d_]+(?:'s)?", plain)]
    return " ".join(words) if all(words) else ""


def _in_dictionary(word: str) -> str:
    known = _decoder().lookup_word
    if not word.isascii():
        return ""
    if word.isdecimal():
        return _DIGITS[int(word)] if len(word) == 1 else ""
    if known(word):
        return word
    halves = ((word[:cut], word[cut:]) for cut in range(len(word) - 1, _SHORTEST_PART - 1, -1))
    whole = (own for own in halves if all(map(known, own)) and (len(own[1]) >= _SHORTEST_PART or own[1] == "up"))
    return " ".join(next(whole, ()))
