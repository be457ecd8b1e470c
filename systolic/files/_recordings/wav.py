"""WAV files of integers or floats. SciPy's reader is not used, since it takes the header's sizes on trust."""

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._source import Source
from .._table import Table
from .riff import WavFile
from .samples import to_full_scale, whole_frames

_INTEGERS = 1
_FLOATS = 3
_EXTENSIBLE = 0xFFFE
_OTHER_ENCODINGS = {2: "ADPCM", 6: "A-law", 7: "µ-law", 0x11: "ADPCM", 0x31: "GSM", 0x50: "MPEG", 0x55: "MP3"}

# The encoding, the channels, frames a second, bytes a second, bytes in a frame, and bits in a sample.
_BASIC_FIELDS = "HHIIHH"
# An extensible header goes on with its length, the bits in use, the loudspeakers, and the true encoding.
_EXTENSIBLE_FIELDS = "16x2xH4xI"
_NUMPY_WIDTHS = (1, 2, 4, 8)
_FLOAT_SIZES = ((32, 4), (64, 8))  # in bits and in bytes


@dataclass(frozen=True)
class _Format:
    """What the header says of the samples. Each has `bits` that count, in a *slot* of `width` bytes."""

    is_float: bool
    is_extensible: bool
    is_big_endian: bool
    channels: int
    sample_rate: int
    width: int
    bits: int


def read_wav(data: bytes, source: Source) -> Table:
    """Read every sample that a WAV file holds, with a warning wherever its header had to be overruled."""
    file = WavFile(data, source)
    sample_format = _read_format(file, source)
    frame_size = sample_format.channels * sample_format.width
    frames = whole_frames(file.sample_bytes(frame_size), frame_size, source)
    shape = (len(frames) // frame_size, sample_format.channels)
    source.check_size(*shape)

    samples = _read_slots(frames, sample_format)
    if sample_format.bits < 8 * sample_format.width and sample_format.width > 1:
        samples = _in_high_bits(samples, sample_format, source)
    return Table(source, to_full_scale(samples).reshape(shape), sample_rate=sample_format.sample_rate or None)


def _read_format(file: WavFile, source: Source) -> _Format:
    is_big_endian = file.byte_order == "big"
    order = ">" if is_big_endian else "<"
    with source.parsing("a WAV file"):
        fields = struct.unpack_from(order + _BASIC_FIELDS, file.format_chunk)
        encoding, channels, sample_rate, byte_rate, frame_size, bits = fields
        is_extensible = encoding == _EXTENSIBLE
        if is_extensible:
            bits_in_use, encoding = struct.unpack_from(order + _EXTENSIBLE_FIELDS, file.format_chunk)
            if encoding == _INTEGERS and 0 < bits_in_use < bits:
                bits = bits_in_use
    if encoding not in (_INTEGERS, _FLOATS):
        name = _OTHER_ENCODINGS.get(encoding, f"encoding {encoding:#x}")
        raise source.error(f"is compressed sound ({name}). Convert it to a WAV file of integers (PCM) or floats.")

    width = frame_size // max(channels, 1)
    is_float = encoding == _FLOATS
    bits_fit = (bits, width) in _FLOAT_SIZES if is_float else 0 < bits <= 8 * width <= 64
    # Slots that are wider than the samples need are believed only if the bytes a second bear them out.
    is_width_sure = 8 * width - bits < 8 or byte_rate == sample_rate * frame_size
    if not (bits_fit and is_width_sure and frame_size == channels * width):
        raise source.error(
            f"its WAV header is damaged: it declares frames of {channels} × {bits} bits in {frame_size} bytes. "
            "Save it again."
        )
    return _Format(
        is_float=is_float,
        is_extensible=is_extensible,
        is_big_endian=is_big_endian,
        channels=channels,
        sample_rate=sample_rate,
        width=width,
        bits=bits,
    )


def _read_slots(frames: memoryview, sample_format: _Format) -> NDArray[Any]:
    """Return the slots as numbers. Slots of a width that NumPy lacks go into the high bytes of the next wider type."""
    order = ">" if sample_format.is_big_endian else "<"
    width = sample_format.width
    if sample_format.is_float:
        return np.frombuffer(frames, f"{order}f{width}")
    if width == 1:
        return np.frombuffer(frames, np.uint8)  # which alone is unsigned
    if width in _NUMPY_WIDTHS:
        return np.frombuffer(frames, f"{order}i{width}")

    slots = np.frombuffer(frames, np.uint8).reshape(-1, width)
    wider = next(candidate for candidate in _NUMPY_WIDTHS if candidate > width)
    widened = np.zeros((len(slots), wider), np.uint8)
    widened[:, -width:] = slots[:, ::-1] if sample_format.is_big_endian else slots
    return widened.view(f"<i{wider}").ravel()


def _in_high_bits(slots: NDArray[Any], sample_format: _Format, source: Source) -> NDArray[Any]:
    """Return integers that do not fill their slots, moved up to the top of the slots if they were at the bottom.

    The standard has them at the top, above zeros. ALSA's S24_LE and its like have them at the bottom, below zeros or
    copies of the sign. Only the samples themselves can tell the two apart.
    """
    bits = sample_format.bits
    slot_bits = 8 * sample_format.width
    spare_bits = slot_bits - bits
    moved_up: NDArray[Any] = slots << spare_bits
    has_zeros_below = not (slots << bits).any()
    has_sign_above = np.array_equal(moved_up >> spare_bits, slots)
    has_zeros_above = not (slots >> (8 * slots.itemsize - spare_bits)).any()
    could_be_low = (has_sign_above or has_zeros_above) and slots.any()
    # The standard allows spare bytes only under an extensible header, so a plain header with them is like ALSA's.
    is_like_alsa = spare_bits >= 8 and not sample_format.is_extensible

    if has_zeros_below and not (could_be_low and is_like_alsa):
        return slots
    layout = f"its samples have {bits} bits in slots of {slot_bits}"
    if could_be_low and spare_bits >= 8:
        source.warn(
            f"{layout}, and lie in the low bits, as arecord writes them. They were scaled so that {bits} bits are full "
            f"scale. A program that takes the high bits, as is standard, gets values {2**spare_bits:,} times smaller."
        )
        return moved_up
    if is_like_alsa:
        raise source.error(f"{layout}, but all {slot_bits} are in use. Save it again with {bits} or {slot_bits} bits.")
    source.warn(f"{layout}, but the low bits are not zero. All {slot_bits} bits were read, and make full scale.")
    return slots
