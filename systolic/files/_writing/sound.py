"""Signals as WAV files."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, counted, quoted
from .outputs import whole_file

# The header keeps the bytes of a second in 32 bits, and those of a frame in 16.
_MOST_BYTES_A_SECOND = 2**32 - 1
_MOST_BYTES_A_FRAME = 2**16 - 1
_SAMPLE_BYTES = 4


def check_wav_rate(path: str | Path, rate: float, channels: int = 1) -> None:
    """Refuse a number of samples a second, or of channels, that a WAV file's header cannot hold."""
    frame_bytes = _SAMPLE_BYTES * max(channels, 1)
    if frame_bytes > _MOST_BYTES_A_FRAME:
        raise InputError(f"Cannot write {path}: a WAV file cannot have {channels:,} channels. Write it as CSV.")
    fastest = _MOST_BYTES_A_SECOND // frame_bytes
    if not (1 <= rate <= fastest and rate == int(rate)):
        raise InputError(
            f"Cannot write {path}: a WAV file cannot have {quoted(rate)} samples a second. With "
            f"{counted(channels, 'channel')}, its rate is a whole number from 1 to {fastest:,}. Write it as CSV."
        )


def write_wav(path: str | Path, samples: ArrayLike, rate: float) -> list[str]:
    """Write a signal, or a column for each channel, as 32-bit floats, which never clip.

    Return a warning if the signal goes past full scale, and otherwise an empty list.
    """
    from scipy.io import wavfile

    if np.iscomplexobj(samples):
        raise InputError(f"Cannot write {path}: the signal is complex, and sound is real. Write it as CSV.")
    with np.errstate(over="ignore"):
        values = np.ascontiguousarray(samples, np.float32)
    check_wav_rate(path, rate, channels=values.shape[1] if values.ndim > 1 else 1)
    faults = np.argwhere(~np.isfinite(values))
    if len(faults):
        sample = faults[0, 0] + 1
        raise InputError(f"Cannot write {path}: sample {sample:,} is missing or too large. Write it as CSV.")

    with whole_file(path) as temporary:
        wavfile.write(temporary, int(rate), values)
    peak = np.abs(values).max(initial=0)
    if peak <= 1:
        return []
    return [f"{path} reaches {peak:.6g} times full scale. It holds every value, but a player will clip it. Scale it."]
