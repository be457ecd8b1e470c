"""Chooses a file's reader by its content, so that a wrong extension or standard input is no obstacle.

Only formats without a signature go by their extension: raw I/Q, and SigMF.
"""

import io
from pathlib import Path
from zipfile import ZipFile

from ...errors import InputError
from .._arrays.market import is_market, read_market
from .._arrays.mat import is_mat, read_mat
from .._arrays.npy import read_npy, read_npz
from .._arrays.octave import is_octave, read_octave
from .._recordings.raw import is_raw, read_raw
from .._recordings.riff import is_wav
from .._recordings.sigmf import DATA_SUFFIX, META_SUFFIX, is_sigmf_json, json_error, read_sigmf
from .._recordings.sigmf_archive import ARCHIVE_SUFFIXES, is_tar, read_sigmf_archive
from .._recordings.wav import read_wav
from .._source import FORMATS, ZIP_SIGNATURES, Role, Source, read_bytes
from .._table import Table
from .._text.decoding import decode
from .._text.reader import read_lines
from .._text.workbook import WORKBOOK_MEMBER, read_workbook

_NPY_SIGNATURE = b"\x93NUMPY"
# How the formats that are not read begin, and what the user is told.
_UNSUPPORTED = {
    # gzip, bzip2, xz and Zstandard
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "is compressed. Unpack it first.",
    (b"\xd0\xcf\x11\xe0",): "is an old or password-protected Excel workbook. Save it as plain .xlsx or CSV.",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): f"is a pickle, which is never read. Save it as {FORMATS}.",
    (b"Octave-1-",): "is in Octave's own binary format. Save it with save -v7 or save -text.",
    # FLAC, Ogg and MP3
    (b"fLaC", b"OggS", b"ID3\3", b"ID3\4"): "is compressed sound. Convert it to WAV.",
    # HDF5, Parquet and PDF
    (b"\x89HDF", b"PAR1", b"%PDF"): f"is in a format that is not supported. Save it as {FORMATS}.",
}


def load(path: str | Path, role: Role, skip: int = 0) -> Table:
    """Read a file of any format, or standard input for "-". The first `skip` lines of a table are ignored."""
    if skip < 0:
        raise InputError(f"--skip is a number of lines and cannot be {skip}. Give 0 or more.")
    name = "standard input" if str(path) == "-" else str(path)
    source = Source(name, role, skip)
    if name.lower().endswith((META_SUFFIX, DATA_SUFFIX)):
        _refuse_skip(source)
        return read_sigmf(Path(path), source)

    data = read_bytes(path, source)
    table = _read_binary(data, Path(path), source)
    if table is not None:
        return table

    # The bytes, the text and the lines are each as large as the file, so each is let go once the next exists.
    text = decode(data, source)
    del data
    if is_sigmf_json(text):
        raise json_error(text, source)
    if is_octave(text):
        _refuse_skip(source)
        return read_octave(text, source)
    is_matrix_market = is_market(text)
    texts = text.split("\n")
    del text
    if is_matrix_market:
        _refuse_skip(source)
        return read_market(texts, source)
    return read_lines(texts, source)


def _read_binary(data: bytes, path: Path, source: Source) -> Table | None:
    """Read or refuse a file that has the signature or the name of a binary format. Return None for any other file."""
    suffix = path.suffix.lower()
    if is_raw(data, suffix):
        _refuse_skip(source)
        return read_raw(data, suffix, source)
    if path.name.lower().endswith(ARCHIVE_SUFFIXES):
        _refuse_skip(source)
        return read_sigmf_archive(data, source)
    for signatures, message in _UNSUPPORTED.items():
        if data.startswith(signatures):
            raise source.error(message)
    if data.startswith(ZIP_SIGNATURES):
        return _read_archive(data, source)
    if data.startswith(_NPY_SIGNATURE):
        read = read_npy
    elif is_wav(data):
        read = read_wav
    elif is_mat(data, suffix):
        read = read_mat
    elif is_tar(data):
        read = read_sigmf_archive
    else:
        return None
    _refuse_skip(source)
    return read(data, source)


def _read_archive(data: bytes, source: Source) -> Table:
    with source.parsing("a .xlsx or .npz file"):
        archive = ZipFile(io.BytesIO(data))
    with archive:
        members = archive.namelist()
        if WORKBOOK_MEMBER in members:
            return read_workbook(data, archive, source)
        if any(member.endswith(".npy") for member in members):
            _refuse_skip(source)
            return read_npz(archive, source)
    if any(member.endswith(META_SUFFIX) for member in members):
        _refuse_skip(source)
        return read_sigmf_archive(data, source)
    raise source.error(f"is an archive, but not .xlsx or .npz. Unpack it, or save the data as {FORMATS}.")


def _refuse_skip(source: Source) -> None:
    if source.skip:
        raise source.error("--skip applies to tables of text and to workbooks only. Leave it out.")
