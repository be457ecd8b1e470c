"""Raw I/Q, as radio tools save it: pairs of a real and an imaginary part, with no header."""

import re

import numpy as np

from .._source import Source
from .._table import Table
from .samples import Frame, whole_frames

# Only the extension gives the type of the parts. Tools differ in the order of its letters.
RAW_PART_TYPES = {
    ".cf32": "<f4",
    ".fc32": "<f4",
    ".cfile": "<f4",
    ".cf64": "<f8",
    ".fc64": "<f8",
    ".cs16": "<i2",
    ".sc16": "<i2",
    ".ci16": "<i2",
    ".cs8": "i1",
    ".sc8": "i1",
    ".ci8": "i1",
    ".cu8": "u1",
}

# Samples can begin with any bytes, so a signature counts here only if chance would hardly ever give it.
_OTHER_FORMAT = re.compile(
    rb"""
      (?: RIFF | RIFX | RF64 | BW64 ) .... WAVE
    | \x93NUMPY | MATLAB[ ] | PK\x03\x04
    | \x1f\x8b\x08[\x00\x08] | \xfd7zXZ | \x28\xb5\x2f\xfd | BZh.1AY&SY      # gzip, xz, Zstandard and bzip2
    | [\t\r -~]+ \n [-+.,;()eEij0-9 \t\r\n]{8,} \Z                           # a line of text, then lines of numbers
    """,
    re.VERBOSE | re.DOTALL,
)
_HEAD_LENGTH = 4096


def is_raw(data: bytes, suffix: str) -> bool:
    """Whether a file has an extension of raw I/Q, and is not plainly in another format."""
    return suffix in RAW_PART_TYPES and not _OTHER_FORMAT.match(data[:_HEAD_LENGTH])


def read_raw(data: bytes, suffix: str, source: Source) -> Table:
    """Read one channel of complex samples."""
    frame = Frame(np.dtype(RAW_PART_TYPES[suffix]), is_complex=True)
    return Table(source, frame.values(whole_frames(memoryview(data), frame.size, source), source))
