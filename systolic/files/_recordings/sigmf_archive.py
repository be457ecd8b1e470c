"""SigMF's archives, which hold the files of recordings in a tar file, compressed or not, or in a zip file."""

import io
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import NamedTuple
from zipfile import ZipFile

from .._source import ZIP_SIGNATURES, Source
from .._table import Table
from .sigmf import DATA_SUFFIX, META_SUFFIX, table_of_recording
from .sigmf_metadata import read_metadata

# A compressed archive cannot be told from other compressed files without unpacking it, so its name decides.
ARCHIVE_SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.bz2", ".sigmf.zip")

_TAR_SIGNATURE_FIELD = slice(257, 263)
_TAR_SIGNATURES = (b"ustar\0", b"ustar ")
_BLOCK_BYTES = 2**20


class _Member(NamedTuple):
    """A file in an archive."""

    path: PurePosixPath
    size: int


def is_tar(data: bytes) -> bool:
    return data[_TAR_SIGNATURE_FIELD] in _TAR_SIGNATURES


def read_sigmf_archive(data: bytes, source: Source) -> Table:
    """Read the one recording in an archive. Nothing is unpacked onto the disk."""
    with source.parsing("a SigMF archive"):
        if data.startswith(ZIP_SIGNATURES):
            return _read_zip(data, source)
        return _read_tar(data, source)


def _read_zip(data: bytes, source: Source) -> Table:
    with ZipFile(io.BytesIO(data)) as archive:
        entries = {_Member(PurePosixPath(entry.filename), entry.file_size): entry for entry in archive.infolist()}
        return _read_only_recording(list(entries), lambda member: archive.read(entries[member]), source)


def _read_tar(data: bytes, source: Source) -> Table:
    import tarfile

    with tarfile.open(fileobj=io.BytesIO(data)) as archive:
        entries = {}
        for entry in archive:
            source.check_length(entry.offset_data + entry.size)
            if entry.issparse():
                raise source.error("is an archive with a sparse file in it. Unpack it, and name the recording.")
            if entry.isfile():
                entries[_Member(PurePosixPath(entry.name), entry.size)] = entry
        # A compressed stream shows damage only by the checksum at its very end.
        while archive.fileobj.read(_BLOCK_BYTES):
            source.check_length(archive.fileobj.tell())

        def read(member: _Member) -> bytes:
            archive.fileobj.seek(entries[member].offset_data)
            return archive.fileobj.read(member.size)

        return _read_only_recording(list(entries), read, source)


def _read_only_recording(members: list[_Member], read: Callable[[_Member], bytes], source: Source) -> Table:
    """Read the recording that the members make up, or refuse them if they make up none or several."""
    # macOS adds a file of attributes, whose name starts like this, for each file that it packs.
    by_path = {member.path: member for member in members if not member.path.name.startswith("._")}

    def content(path: PurePosixPath) -> bytes:
        if path not in by_path:
            raise source.error(f"is a SigMF archive that lacks {path}. Pack it again with that file.")
        source.check_length(by_path[path].size)
        return read(by_path[path])

    names = sorted({str(path.with_suffix("")) for path in by_path if path.suffix in (META_SUFFIX, DATA_SUFFIX)})
    if not names:
        raise source.error("is an archive with no SigMF recording in it. Unpack it, and name the file to read.")
    if len(names) > 1:
        raise source.error(
            f"holds {len(names)} recordings ({', '.join(names)}). Unpack it, and name the {META_SUFFIX} file of one."
        )
    meta_path = PurePosixPath(names[0] + META_SUFFIX)
    metadata = read_metadata(content(meta_path), source)
    data_path = meta_path.with_suffix(DATA_SUFFIX)
    # An archiver may have renamed the file of samples, and left its old name in the metadata.
    if metadata.dataset and data_path not in by_path:
        data_path = meta_path.parent / metadata.dataset
    return table_of_recording(metadata, content(data_path), source)
