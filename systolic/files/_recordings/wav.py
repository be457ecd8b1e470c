"""WAV files."""

import io
import warnings

from .._source import Source
from .._table import Table
from .scaling import to_full_scale

# A file starts with four bytes each for its container, the length of the rest, and "WAVE".
_CONTAINERS = (b"RIFF", b"RIFX", b"RF64")
_LENGTH_FIELD = slice(4, 8)
_FORM_FIELD = slice(8, 12)
# A program that writes to a pipe cannot know the length, and declares about the most that it can.
_UNKNOWN_LENGTH = 0x7FFF0000


def is_wav(data: bytes) -> bool:
    return data.startswith(_CONTAINERS) and data[_FORM_FIELD] == b"WAVE"


def read_wav(data: bytes, source: Source) -> Table:
    """Read a WAV file, and refuse it if it was cut short."""
    from scipy.io import wavfile

    with source.parsing("a WAV file"), warnings.catch_warnings(record=True, action="always") as caught:
        sample_rate, samples = wavfile.read(io.BytesIO(data))
    ends_early = any("EOF" in str(warning.message) for warning in caught or [])
    if ends_early and not _was_written_to_a_pipe(data):
        raise source.error("holds fewer samples than it declares. Copy or save it again.")
    if samples.ndim == 1:
        samples = samples[:, None]
    source.check_size(*samples.shape)
    return Table(source, to_full_scale(samples), sample_rate=sample_rate)


def _was_written_to_a_pipe(data: bytes) -> bool:
    return data.startswith(b"RIFF") and int.from_bytes(data[_LENGTH_FIELD], "little") >= _UNKNOWN_LENGTH
