"""Finds the samples in a WAV file, whose header may not tell the truth about their length.

The file is a series of *chunks*, each with a name of four letters and a size. The samples are the chunk `data`.
A recorder writes the sizes last, so they are too small if it was stopped, and made up if it wrote to a pipe.
A *frame* is one sample of every channel. The messages call it a sample.
"""

import re
from itertools import islice
from typing import Literal, NamedTuple

from ...errors import counted
from .._source import Source

# A file starts with four bytes each for its container, the length of the rest, and "WAVE".
_FILE_START = re.compile(rb"(RIFF|RIFX|RF64|BW64)....WAVE", re.DOTALL)
_FIRST_CHUNK = 12
_NAME_BYTES = 4
_CHUNK_HEADER_BYTES = 8

_ANY_NAME = re.compile(rb"[!-~][ -~]{3}")
_KNOWN_NAME = re.compile(rb"fmt |data|fact|LIST|JUNK|PAD |PEAK|bext|iXML|axml|_PMX|cue |smpl|inst|acid|id3 |ID3 ")
# What taggers append to a file of any format: ID3 of version 1, which is 128 bytes long, ID3 of version 2, and APE.
_TAG = re.compile(rb"TAG.{125}\Z|ID3[\2-\4]\0|APETAGEX", re.DOTALL)
_METADATA_START = re.compile(_KNOWN_NAME.pattern + b"|" + _TAG.pattern, re.DOTALL)
_METADATA_WITHIN = 2**20  # bytes from the end of the file
_MOST_STARTS_TRIED = 100
_PADDING_OR_TEXT = re.compile(rb"\0+|[ -~\t\r\n]+")
# Recorders write whole blocks, so fewer bytes than this are samples only if they make whole frames.
_SMALLEST_BLOCK = 512

# A program that writes to a pipe declares about the largest size that fits in one of these numbers of bits.
_PLACEHOLDER_BITS = (31, 32, 63, 64)
_PLACEHOLDER_SLACK = 2**16

_SEVERAL_RECORDINGS = "holds several recordings, each with its own header. Save each alone, or join them with sox."


class _Chunk(NamedTuple):
    name: bytes
    # Where the content starts and ends in the file, going by the declared size.
    start: int
    end: int


class _Series(NamedTuple):
    """Chunks that follow each other, and the number of bytes after them that are neither chunks nor a tag."""

    chunks: list[_Chunk]
    stray_bytes: int


def is_wav(data: bytes) -> bool:
    return bool(_FILE_START.match(data))


class WavFile:
    """The chunks of a WAV file. A file without a chunk for its samples, or without one for their format, is refused."""

    def __init__(self, data: bytes, source: Source) -> None:
        self._data = data
        self._source = source
        self.byte_order: Literal["little", "big"] = "big" if data.startswith(b"RIFX") else "little"

        chunks = self._chunks_up_to_samples()
        self._declared_file_length = self._chunk_at(0).end  # the whole file is a chunk too
        self._samples = chunks[b"data"]
        if b"ds64" in chunks and data.startswith((b"RF64", b"BW64")):
            # RF64 has the two sizes here, in 64 bits each.
            position = chunks[b"ds64"].start
            self._declared_file_length = _CHUNK_HEADER_BYTES + self._integer(position, 8)
            self._samples = self._samples._replace(end=self._samples.start + self._integer(position + 8, 8))
        self._following = self._series_from(self._position_after(self._samples))

        format_chunks = [chunk for chunk in (*chunks.values(), *self._following.chunks) if chunk.name == b"fmt "]
        if not format_chunks:
            raise source.error("is a WAV file that does not say how its samples are stored. Save it again.")
        self.format_chunk = data[format_chunks[0].start : format_chunks[0].end]

    def sample_bytes(self, frame_size: int) -> memoryview:
        """Return the bytes of all samples. Warn if they are not those declared, or if other bytes are left out."""
        return memoryview(self._data)[self._samples.start : self._end_of_samples(frame_size)]

    def _end_of_samples(self, frame_size: int) -> int:
        """Return where the samples really end: as declared if that is believable, or else at the closing metadata."""
        start = self._samples.start
        declared_end = self._samples.end
        if declared_end <= len(self._data) and self._only_metadata_follows():
            self._check_metadata(self._following)
            return declared_end

        # The declared size is in doubt. The samples may end anywhere after it, or anywhere at all if it is too large.
        earliest_end = start if declared_end > len(self._data) else declared_end
        if _FILE_START.search(self._data, earliest_end):
            raise self._source.error(_SEVERAL_RECORDINGS)
        end = self._start_of_metadata(earliest_end)
        if _is_placeholder(declared_end - start):
            return end

        declared = counted((declared_end - start) // frame_size, "sample")
        present = (end - start) // frame_size
        if declared_end > end:
            if self._is_cut_short():
                raise self._source.error(
                    f"holds fewer samples than it declares: {present:,} of {declared}. Copy or save it again."
                )
            self._source.warn(f"its header declares {declared}, but it holds only {present:,}. Those were read.")
        elif self._are_stray_bytes(end, frame_size):
            self._warn_of_stray_bytes(end - declared_end)
            return declared_end
        else:
            self._source.warn(
                f"its header declares {declared}, but it holds {present:,}, as when a recorder is stopped before it "
                "can finish the header. All were read. Check the end of the recording."
            )
        return end

    def _is_cut_short(self) -> bool:
        """Whether the file as a whole is shorter than it declares, as after a copy that was broken off."""
        return self._declared_file_length > len(self._data) and not _is_placeholder(self._declared_file_length)

    def _only_metadata_follows(self) -> bool:
        """Whether chunks or a tag, rather than more samples, follow the declared end of the samples.

        Samples could pass for one chunk by chance. They would hardly make a series that ends with the file, or start
        with a known name.
        """
        if not self._following.stray_bytes:
            return True
        return bool(_KNOWN_NAME.match(self._data, self._position_after(self._samples)))

    def _check_metadata(self, series: _Series) -> None:
        """Refuse further samples among the chunks that follow the samples, and warn of bytes that are no chunk."""
        for chunk in series.chunks:
            has_samples = chunk.name == b"data" and chunk.end > chunk.start
            if has_samples or _FILE_START.match(self._data, chunk.start - _CHUNK_HEADER_BYTES):
                raise self._source.error(_SEVERAL_RECORDINGS)
        if _FILE_START.search(self._data, len(self._data) - series.stray_bytes):
            raise self._source.error(_SEVERAL_RECORDINGS)
        if series.stray_bytes:
            self._warn_of_stray_bytes(series.stray_bytes)

    def _warn_of_stray_bytes(self, count: int) -> None:
        self._source.warn(
            f"has {counted(count, 'byte')} after its samples that cannot be read as samples or as metadata. "
            "Only the samples that its header declares were read."
        )

    def _are_stray_bytes(self, end: int, frame_size: int) -> bool:
        """Whether the bytes from the declared end of the samples up to `end` are unlike more samples."""
        declared_size = self._samples.end - self._samples.start
        extra_size = end - self._samples.end
        if declared_size == 0:
            return False
        if _PADDING_OR_TEXT.fullmatch(self._data, self._samples.end, end):
            return True
        return extra_size < min(declared_size, _SMALLEST_BLOCK) and extra_size % frame_size != 0

    def _start_of_metadata(self, earliest: int) -> int:
        """Return where the chunks or the tag that end the file begin, or the file's length if there are none."""
        matches = _METADATA_START.finditer(self._data, max(earliest, len(self._data) - _METADATA_WITHIN))
        for match in islice(matches, _MOST_STARTS_TRIED):
            series = self._series_from(match.start())
            if not series.stray_bytes:
                self._check_metadata(series)
                return match.start()
        return len(self._data)

    def _chunks_up_to_samples(self) -> dict[bytes, _Chunk]:
        chunks: dict[bytes, _Chunk] = {}
        position = _FIRST_CHUNK
        while b"data" not in chunks:
            if position + _CHUNK_HEADER_BYTES > len(self._data):
                raise self._source.error("is a WAV file that ends before its samples start. Copy or save it again.")
            chunk = self._chunk_at(position)
            chunks[chunk.name] = chunk
            position = self._position_after(chunk)
        return chunks

    def _series_from(self, position: int) -> _Series:
        """Read chunks from `position` on, until the file ends, a tag starts, or the bytes are no chunk."""
        chunks: list[_Chunk] = []
        while position < len(self._data) and not _TAG.match(self._data, position):
            chunk = self._chunk_at(position)
            if not _ANY_NAME.fullmatch(chunk.name) or chunk.end > len(self._data):
                return _Series(chunks, stray_bytes=len(self._data) - position)
            chunks.append(chunk)
            position = self._position_after(chunk)
        return _Series(chunks, stray_bytes=0)

    def _chunk_at(self, position: int) -> _Chunk:
        name = self._data[position : position + _NAME_BYTES]
        start = position + _CHUNK_HEADER_BYTES
        return _Chunk(name, start, end=start + self._integer(position + _NAME_BYTES, 4))

    def _position_after(self, chunk: _Chunk) -> int:
        """A chunk of odd size is followed by a byte of padding, which some programs forget."""
        is_odd = (chunk.end - chunk.start) % 2 == 1
        if not is_odd or chunk.end >= len(self._data) or _METADATA_START.match(self._data, chunk.end):
            return chunk.end
        return chunk.end + 1

    def _integer(self, position: int, length: int) -> int:
        return int.from_bytes(self._data[position : position + length], self.byte_order)


def _is_placeholder(size: int) -> bool:
    """Whether a size was made up by a program that could not know it."""
    return any(abs(size - 2**bits) <= _PLACEHOLDER_SLACK for bits in _PLACEHOLDER_BITS)
