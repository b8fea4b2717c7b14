"""Turns a clip of ambient sound into features, from which no speech can be recovered."""

from pathlib import Path

import numpy as np

from situa_sensors._errors import InputError

# Bands and frames are set in hertz and seconds, so the clip's sample rate does not matter.
_BANDS = 20
_LOWEST_HZ, _HIGHEST_HZ = 60.0, 3600.0  # all that a clip at 8 kHz holds, short of its anti-aliasing filter
_FRAME_S = 0.064
_MIN_CLIP_S, _MAX_CLIP_S = 0.25, 30.0
_MIN_RATE_HZ, _MAX_RATE_HZ = 8000, 384_000
# A band this far under the loudest holds only the recorder's own noise.
_FLOOR = 1e-6
_DIGITS = 3
_MAX_CHANNELS = 8  # an OGG file of a few kB can state 255, which would unpack to gigabytes

Features = tuple[float, ...]


def sound_features(samples: np.ndarray, rate_hz: float) -> Features | None:
    """Per mel band, in dB: its level against the clip's, its spread over time, and its change from frame to frame.

    None of them depends on the microphone's gain. Digital silence, as from a muted microphone, gives None.
    """
    frequencies_hz, power = _spectra(samples, rate_hz)
    bands = power @ _mel_filters(frequencies_hz)  # (frames, bands)
    if not bands.any():
        return None
    db = 10 * np.log10(bands + _FLOOR * bands.mean(axis=0).max())
    level = np.median(db, axis=0)
    features = np.concatenate([level - level.mean(), db.std(axis=0), np.abs(np.diff(db, axis=0)).mean(axis=0)])
    return tuple(features.round(_DIGITS).tolist())


def peak_features(samples: np.ndarray, rate_hz: float) -> Features | None:
    """Xu's four: the spectrum's peak in Hz, then in dB its energy, the mean power and the total energy.

    The last three change with the microphone's gain.
    """
    frequencies_hz, power = _spectra(samples, rate_hz)
    spectrum = power.mean(axis=0)
    if not spectrum.any():
        return None
    energy = samples.var() * len(samples) / rate_hz
    levels = 10 * np.log10([energy * spectrum.max() / spectrum.sum(), samples.var(), energy])
    return tuple(np.round([frequencies_hz[spectrum.argmax()], *levels], _DIGITS).tolist())


def read_sound(path: Path) -> tuple[Features | None, Features | None]:
    """Both kinds of features of a WAV, FLAC or OGG file's first half minute."""
    import soundfile

    try:
        if not path.is_file():
            raise InputError(f"the audio file {path} does not exist. Its path is relative to the surroundings file")
        with soundfile.SoundFile(path) as file:
            rate_hz = file.samplerate
            if file.channels > _MAX_CHANNELS:
                raise InputError(f"{path.name} has more than the limit of {_MAX_CHANNELS} channels. Save it as mono")
            samples = file.read(int(_MAX_CLIP_S * min(rate_hz, _MAX_RATE_HZ)), always_2d=True).mean(axis=1)
    except (soundfile.SoundFileError, OSError, TypeError):
        raise InputError(f"{path.name} cannot be read as audio. Save it as WAV, FLAC or OGG") from None
    if rate_hz < _MIN_RATE_HZ or len(samples) < _MIN_CLIP_S * rate_hz or not np.isfinite(samples).all():
        raise InputError(f"{path.name} is not a usable clip. Give at least {_MIN_CLIP_S} s of sound at 8 kHz or more")
    return sound_features(samples, rate_hz), peak_features(samples, rate_hz)


def _spectra(samples: np.ndarray, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and power as (frames, frequencies). Padded to a power of two, so that the simplest FFT will do."""
    length = int(_FRAME_S * rate_hz + 0.5)
    padded = 1 << (length - 1).bit_length()
    centred = samples - samples.mean() if np.ptp(samples) else np.zeros(len(samples))
    frames = np.lib.stride_tricks.sliding_window_view(centred, length)[:: length // 2]
    return np.fft.rfftfreq(padded, 1 / rate_hz), np.abs(np.fft.rfft(frames * np.hanning(length), padded)) ** 2


def _mel_filters(frequencies_hz: np.ndarray) -> np.ndarray:
    """Triangles evenly spaced in mel, as (frequencies, bands)."""
    edges = 700 * np.expm1(np.linspace(np.log1p(_LOWEST_HZ / 700), np.log1p(_HIGHEST_HZ / 700), _BANDS + 2))
    return np.stack([np.interp(frequencies_hz, edges[i : i + 3], [0, 1, 0]) for i in range(_BANDS)], axis=1)
