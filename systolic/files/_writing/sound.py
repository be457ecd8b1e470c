"""Signals as WAV files."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from .outputs import whole_file

# The header keeps the sample rate as a whole number in 32 bits.
_RATE_LIMIT = 2**32


def write_wav(path: str | Path, samples: ArrayLike, rate: float) -> list[str]:
    """Write a signal, or a column for each channel, as 32-bit floats, which never clip.

    Return a warning if the signal goes past full scale, and otherwise an empty list.
    """
    from scipy.io import wavfile

    if np.iscomplexobj(samples):
        raise InputError(f"Cannot write {path}: the signal is complex, and sound is real. Write it as CSV.")
    if not (1 <= rate < _RATE_LIMIT and rate == int(rate)):
        raise InputError(f"Cannot write {path}: a WAV file cannot have {rate} samples a second. Write it as CSV.")
    with np.errstate(over="ignore"):
        values = np.ascontiguousarray(samples, np.float32)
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
