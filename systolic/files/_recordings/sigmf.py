"""SigMF recordings: a file of samples beside a file that describes them.

The `sigmf` package is not used: it rounds samples to single precision, and overlooks header bytes and offsets.
"""

import hashlib
import os
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from ...errors import InputError, counted, shortened
from .._source import Source, read_bytes
from .._table import Table
from .sigmf_metadata import Metadata, read_metadata

META_SUFFIX = ".sigmf-meta"
DATA_SUFFIX = ".sigmf-data"

_JSON_OF_SIGMF = re.compile(r'\s*\{\s*"(global|captures|annotations|collection)"\s*:')
_COLLECTION_KEY = re.compile(r'"collection"\s*:')


def read_sigmf(path: Path, source: Source) -> Table:
    """Read a recording from the path of either of its files."""
    if not path.exists():
        raise source.error("no such file. Check the name and the folder.")
    names_samples = path.suffix.lower() == DATA_SUFFIX
    meta_path = path.with_suffix(META_SUFFIX) if names_samples else path
    if not meta_path.exists():
        raise source.error(f"has no {META_SUFFIX} file to say what it holds. Put that beside it.")
    metadata = read_metadata(_read_file(meta_path, source), source)

    data_path = path if names_samples else path.with_suffix(DATA_SUFFIX)
    if metadata.dataset:
        data_path = path.parent / metadata.dataset
    if names_samples and data_path != path:
        raise source.error(f"its metadata describes another file, {metadata.dataset}. Correct core:dataset there.")
    if not os.path.isfile(data_path):  # unlike Path.is_file, also for a name that is too long
        raise source.error(f"has no samples. Put {shortened(data_path.name)} beside it.")
    return table_of_recording(metadata, _read_file(data_path, source), source)


def is_sigmf_json(text: str) -> bool:
    """Whether a text is the description of a recording or of a collection, and so holds no samples."""
    return bool(_JSON_OF_SIGMF.match(text)) and text.rstrip().endswith("}")


def json_error(text: str, source: Source) -> InputError:
    """Return the refusal of a text for which `is_sigmf_json` holds."""
    if _COLLECTION_KEY.search(text):
        return source.error(f"is a SigMF collection, a list of recordings. Name one recording's {META_SUFFIX} file.")
    return source.error(f"describes a SigMF recording. Name it as a {META_SUFFIX} file, with its samples beside it.")


def table_of_recording(metadata: Metadata, data: bytes, source: Source) -> Table:
    """Return the samples of all captures, joined. `data` is the whole file of samples."""
    if metadata.sha512 and hashlib.sha512(data).hexdigest() != metadata.sha512.lower():
        raise source.error(
            "its samples do not match their checksum, so they were cut or changed. "
            "Copy them again, or remove core:sha512 from the metadata if the change was meant."
        )
    frame = metadata.frame
    samples = _without_headers(metadata, data, source)
    if len(samples) % frame.size:
        raise source.error(
            f"its {len(samples):,} bytes of samples are not an integer number of samples of {frame.size} bytes "
            f"({counted(frame.channels, 'channel')} of {metadata.datatype}). "
            "Correct core:datatype or core:num_channels, or copy the samples again if they were cut short."
        )
    values = frame.values(samples, source)
    if metadata.described_samples > len(values):
        source.warn(
            f"its metadata describes {counted(metadata.described_samples, 'sample')}, but it holds only "
            f"{len(values):,}, so it may have been cut short. Those were read."
        )
    _warn_of_breaks(metadata, source)
    return Table(source, values, sample_rate=metadata.sample_rate)


def _read_file(path: Path, source: Source) -> bytes:
    """Read either file of a recording. If that fails, the message names that file."""
    return read_bytes(path, replace(source, name=str(path)))


def _without_headers(metadata: Metadata, data: bytes, source: Source) -> memoryview:
    """Return the bytes of the samples alone, without each capture's header and without the trailing bytes."""
    captures = metadata.captures
    if captures and captures[0].header_bytes and captures[0].start:
        raise source.error(
            f"its first capture has header bytes but starts {counted(captures[0].start, 'sample')} into the file, "
            "so their place is in doubt. If the file begins with them, make core:offset equal core:sample_start."
        )
    view = memoryview(data)
    pieces = []
    position = 0
    header_bytes_so_far = 0
    for capture in captures:
        if capture.header_bytes:
            header_start = capture.start * metadata.frame.size + header_bytes_so_far
            pieces.append(view[position:header_start])
            position = header_start + capture.header_bytes
            header_bytes_so_far += capture.header_bytes
    end = len(data) - metadata.trailing_bytes
    if position > end:
        raise source.error(
            f"its {len(data):,} bytes are too few for the core:header_bytes and core:trailing_bytes that it declares. "
            "Correct those, or copy the samples again if they were cut short."
        )
    if not any(pieces):
        return view[position:end]  # which spares a copy
    return memoryview(b"".join([*pieces, view[position:end]]))


def _warn_of_breaks(metadata: Metadata, source: Source) -> None:
    """Warn where joined captures are not one signal, since a filter or a window would run across the break."""
    retuned_at = []
    gaps_at = []
    for earlier, later in pairwise(metadata.captures):
        if None not in (earlier.frequency, later.frequency) and earlier.frequency != later.frequency:
            retuned_at.append(later.start)
        earlier_index = earlier.start if earlier.global_index is None else earlier.global_index
        if later.global_index is not None and later.global_index - earlier_index != later.start - earlier.start:
            gaps_at.append(later.start)
    for event, starts in (("the frequency changes", retuned_at), ("samples were lost", gaps_at)):
        if starts:
            others = f", and in {counted(len(starts) - 1, 'later place')}" if len(starts) > 1 else ""
            source.warn(f"its captures were joined, although {event} before row {starts[0] + 1:,}{others}.")
