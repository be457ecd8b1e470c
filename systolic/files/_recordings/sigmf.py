"""SigMF recordings: a file of samples beside a file that describes them, or an archive of both."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ...numbers import Floats
from .._source import Source
from .._table import Table
from .scaling import to_full_scale

# A file of bare samples has no signature, so this format is told by its name.
SIGMF_SUFFIXES = (".sigmf", ".sigmf-meta", ".sigmf-data", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")


def read_sigmf(path: Path, source: Source) -> Table:
    """Read a recording from the path of either of its files, or of its archive. Its captures are joined."""
    from sigmf import sigmffile

    if not path.is_file():
        raise source.error("no such file. Check the name and the folder.")
    if path.suffix == ".sigmf-data" and not path.with_suffix(".sigmf-meta").is_file():
        raise source.error("has no .sigmf-meta file to say what it holds. Put that beside it.")
    with source.parsing("a SigMF recording"), warnings.catch_warnings(action="ignore"):
        # The library only warns of samples that were cut short, in a message that starts like this.
        warnings.filterwarnings("error", "Data source")
        recording = sigmffile.fromfile(str(path))
        if recording.data_file is None and recording.data_buffer is None:
            raise source.error("has no samples. Put its .sigmf-data file beside it.")
        later_captures = recording.get_captures()[1:]
        if any(capture.get("core:header_bytes") for capture in later_captures):
            raise source.error("has headers between its samples. Save it as a conforming SigMF recording.")
        source.check_size(recording.sample_count, recording.num_channels)
        return Table(source, _read_samples(recording), sample_rate=recording.get_global_field("core:sample_rate"))


def _read_samples(recording: Any) -> Floats:
    """Read the samples of a `SigMFFile`. Its own `read_samples` would round them to single precision."""
    from sigmf import sigmffile

    datatype = sigmffile.dtype_info(recording.get_global_field("core:datatype"))
    is_complex = datatype["is_complex"]
    part_type = datatype["component_dtype"]
    part_count = recording.sample_count * recording.num_channels * (2 if is_complex else 1)
    if recording.data_file is None:
        buffer = recording.data_buffer.getbuffer()
        parts = np.frombuffer(buffer, part_type, count=part_count, offset=recording.data_offset)
    else:
        parts = np.fromfile(recording.data_file, part_type, count=part_count, offset=recording.data_offset)
    values = to_full_scale(parts).view(np.complex128 if is_complex else np.float64)
    return values.reshape(recording.sample_count, recording.num_channels)
