"""The JSON that describes a SigMF recording, checked and reduced to what bears on reading its samples."""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import quoted
from .._source import Source
from .samples import Frame

_DATATYPE = re.compile(r"(?P<domain>[cr])(?P<kind>f(?!8)|i|u)(?P<bits>8|16|32|64)(?:_(?P<order>le|be))?")

# SigMF's own extensions. They describe the signal and the equipment, and leave the samples as they are.
_KNOWN_EXTENSIONS = ("adsb", "antenna", "capture_details", "signal", "spatial", "traceability", "wifi")
_PART_OF_A_PATH = re.compile(r"[/\\\0]|^[A-Za-z]:|^\.\.?$")

# An object of the JSON, whose values may be of any type until they are checked.
_Fields = dict[str, Any]


@dataclass(frozen=True)
class Capture:
    """A stretch of samples that was recorded with one setting of the radio."""

    # The index of its first sample in this file.
    start: int
    # The bytes before that sample that are not samples.
    header_bytes: int
    frequency: float | None
    # The index that the radio gave to that sample, which jumps where samples were lost.
    global_index: int | None


@dataclass(frozen=True)
class Metadata:
    """What a .sigmf-meta file says. Its indices of samples have been made to count from the start of the data file."""

    datatype: str
    frame: Frame
    sample_rate: float | None
    # The name of the file of samples, if it is not the .sigmf-data file.
    dataset: str | None
    sha512: str | None
    trailing_bytes: int
    captures: list[Capture]
    # How many samples there must be for every capture and annotation to lie among them.
    described_samples: int


def read_metadata(data: bytes, source: Source) -> Metadata:
    """Read a .sigmf-meta file, or refuse its first field that cannot be right."""
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        place = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise source.error(f"its SigMF metadata is not valid JSON{place}. Correct it, or save it again.") from error
    about = document.get("global") if isinstance(document, dict) else None
    if not isinstance(about, dict):
        raise source.error('its SigMF metadata has no "global" object. Correct it, or save it again.')

    _check_extensions(about, source)

    # A recording that is split over several files counts its samples from the start of the first file.
    offset = _count(about, "core:offset", source)
    captures = _read_captures(_objects(document, "captures", source), offset, source)
    ends = [capture.start for capture in captures]
    for annotation in _objects(document, "annotations", source):
        start = _count(annotation, "core:sample_start", source) - offset
        ends.append(start + _count(annotation, "core:sample_count", source))

    datatype = _text(about, "core:datatype", source) or ""
    return Metadata(
        datatype=datatype,
        frame=_frame(datatype, _count(about, "core:num_channels", source, least=1), source),
        sample_rate=_number(about, "core:sample_rate", source),
        dataset=_dataset(about, source),
        sha512=_text(about, "core:sha512", source),
        trailing_bytes=_count(about, "core:trailing_bytes", source),
        captures=captures,
        described_samples=max(ends, default=0),
    )


def _check_extensions(about: _Fields, source: Source) -> None:
    """Refuse a recording that requires an unknown extension, which may change what the samples' bytes mean."""
    extensions = about.get("core:extensions")
    required = []
    if isinstance(extensions, dict):
        # Before version 1.0, each name had either the word "optional" or the version that is required.
        required = [name for name, version in extensions.items() if version != "optional"]
    elif isinstance(extensions, list):
        described = [fields for fields in extensions if isinstance(fields, dict)]
        required = [fields.get("name") for fields in described if fields.get("optional") in (False, "false")]
    for name in required:
        if name not in _KNOWN_EXTENSIONS:
            raise source.error(
                f"requires the SigMF extension {quoted(name)}, which is not known here and may change what the samples "
                "mean. Convert the recording, or mark the extension as optional if it leaves the samples as they are."
            )


def _dataset(about: _Fields, source: Source) -> str | None:
    name = _text(about, "core:dataset", source)
    if name and _PART_OF_A_PATH.search(name):
        raise source.error(
            f"its core:dataset is {quoted(name)}, but must be a bare file name, with no folder. "
            "Put the samples beside the metadata, and give only their name."
        )
    return name


def _frame(datatype: str, channels: int, source: Source) -> Frame:
    match = _DATATYPE.fullmatch(datatype.lower())
    if match is None:
        cause = f"{quoted(datatype)} is not a type of SigMF" if datatype else "is missing"
        raise source.error(f"its core:datatype {cause}. Give one such as cf32_le, ci16_le or cu8.")
    order = ">" if match["order"] == "be" else "<"
    part_type = np.dtype(f"{order}{match['kind']}{int(match['bits']) // 8}")
    return Frame(part_type, is_complex=match["domain"] == "c", channels=channels)


def _read_captures(objects: list[_Fields], offset: int, source: Source) -> list[Capture]:
    starts = [_count(fields, "core:sample_start", source) for fields in objects]
    # Some programs count the captures from the start of the file, whatever the offset.
    first_index = offset if min(starts, default=0) >= offset else 0
    captures = []
    for start, fields in zip(starts, objects, strict=True):
        has_global_index = "core:global_index" in fields
        capture = Capture(
            start=start - first_index,
            header_bytes=_count(fields, "core:header_bytes", source),
            frequency=_number(fields, "core:frequency", source),
            global_index=_count(fields, "core:global_index", source) if has_global_index else None,
        )
        captures.append(capture)
    return sorted(captures, key=lambda capture: capture.start)


def _objects(document: _Fields, key: str, source: Source) -> list[_Fields]:
    objects = document.get(key) or []
    if not isinstance(objects, list) or not all(isinstance(fields, dict) for fields in objects):
        raise source.error(f'the "{key}" of its SigMF metadata are not a list of objects. Correct them.')
    return objects


def _count(fields: _Fields, key: str, source: Source, *, least: int = 0) -> int:
    """Return a field that is a whole number. If it is absent, it has its `least` value."""
    value = _number(fields, key, source)
    if value is None:
        return least
    if value < least or value % 1:
        raise source.error(f"its {key} is {quoted(value)}. Give a whole number of {least} or more.")
    return int(value)


def _number(fields: _Fields, key: str, source: Source) -> float | None:
    value = fields.get(key)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < math.inf:
        raise source.error(f"its {key} is not a number. Correct it.")
    return value


def _text(fields: _Fields, key: str, source: Source) -> str | None:
    value = fields.get(key)
    if value is not None and not isinstance(value, str):
        raise source.error(f"its {key} is not text. Correct it.")
    return value
