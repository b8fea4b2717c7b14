"""Synthesised speech, for the tests and for benchmarks/voice.py."""

import io
import subprocess

import numpy as np
import soundfile


def said(text, voice="en-us", words_per_minute=150):
    """Samples with a pause on each side, as when a button is held, and their rate."""
    command = ["espeak-ng", "-v", voice, "-s", str(words_per_minute), "--stdout", text]
    samples, rate_hz = soundfile.read(io.BytesIO(subprocess.run(command, capture_output=True, check=True).stdout))
    return np.pad(samples, rate_hz // 3), rate_hz


def without_speech(seed, rate_hz=16_000):
    """Clips of 2 s, by name."""
    random = np.random.default_rng(seed)
    t, hiss = np.arange(2 * rate_hz) / rate_hz, random.normal(0, 0.1, 2 * rate_hz)
    burst = (t > 0.5) & (t < random.uniform(0.8, 1.5))
    return {
        "silence": 0 * t,
        "hiss": hiss,
        "hum": 0.3 * np.sin(2 * np.pi * 50 * t) + hiss / 30,
        "rustle": hiss * burst,
        "beep": 0.3 * np.sin(2 * np.pi * random.uniform(300, 2000) * t) * burst,
        "knocks": 3 * hiss * np.exp(-60 * (t % random.uniform(0.3, 0.7))),
    }


def wav(samples, rate_hz):
    soundfile.write(content := io.BytesIO(), samples, rate_hz, format="WAV")
    return content.getvalue()
