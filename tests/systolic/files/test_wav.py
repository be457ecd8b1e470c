"""WAV files whose header does not tell the whole truth."""

import io
import struct
import sys

import numpy as np
import pytest
from scipy.io import wavfile

from systolic import InputError
from systolic.files import read_rows, read_table

INTEGERS = np.random.default_rng(0).integers(-30_000, 30_000, (300, 2))
SAMPLES = INTEGERS.astype("<i2").tobytes()
VALUES = INTEGERS / 2**15
UNKNOWN = 0xFFFFFFFF


def chunk(name, content, size=None, order="<"):
    """A chunk with its padding, or as a recorder leaves it if it declares another size."""
    if size is None:
        return name + struct.pack(order + "I", len(content)) + content + bytes(len(content) % 2)
    return name + struct.pack(order + "I", size) + content


def fmt(width=2, bits=16, encoding=1, channels=2, extensible=False, order="<"):
    frame = channels * width
    if extensible:
        guid = struct.pack(order + "IHH", encoding, 0, 16) + bytes.fromhex("800000aa00389b71")
        fields = struct.pack(order + "HHIIHHHHI", 0xFFFE, channels, 8000, 8000 * frame, frame, 8 * width, 22, bits, 0)
        return chunk(b"fmt ", fields + guid, order=order)
    return chunk(
        b"fmt ", struct.pack(order + "HHIIHH", encoding, channels, 8000, 8000 * frame, frame, bits), order=order
    )


def wav(*chunks, length=None, container=b"RIFF", order="<"):
    content = b"WAVE" + b"".join(chunks)
    return chunk(container, content, len(content) if length is None else length, order)


def data(size=None, samples=SAMPLES):
    return chunk(b"data", samples, size)


def rf64(size, *after, container=b"RF64"):
    sizes = chunk(b"ds64", struct.pack("<QQQI", size + 72 if size else 0, size, size // 4, 0))
    return wav(sizes, fmt(), data(UNKNOWN), *after, length=UNKNOWN, container=container)


WHOLE = wav(fmt(), data())
INFO = chunk(b"LIST", b"INFO" + chunk(b"INAM", b"take 1\0"))
SOUND = {
    "whole": WHOLE,
    "length too large": wav(fmt(), data(), length=len(WHOLE)),
    "length too small": wav(fmt(), data(), length=0),
    "odd chunks": wav(chunk(b"JUNK", b"abc"), fmt(), chunk(b"note", b"x"), data(), chunk(b"mine", b"xyz"), INFO),
    "forgotten padding": wav(fmt(), chunk(b"note", b"x", 1), data(), chunk(b"mine", b"x", 1), chunk(b"cue ", b"x", 1)),
    "format last": wav(data(), fmt()),
    "extensible": wav(fmt(extensible=True), data()),
    "ID3v1": WHOLE + b"TAG" + bytes(125),
    "ID3v2": wav(fmt(), data(), INFO) + b"ID3\3\0" + bytes(35),
    "RF64": rf64(1200, INFO),
    "BW64": rf64(1200, container=b"BW64"),
    "RIFX": wav(
        fmt(order=">"), chunk(b"data", INTEGERS.astype(">i2").tobytes(), order=">"), container=b"RIFX", order=">"
    ),
    "piped by ffmpeg": wav(fmt(), INFO, data(UNKNOWN), length=UNKNOWN),
    "piped by sox": wav(fmt(), data(0x7FFFF000), length=0x7FFFF024),
    "piped with tags": wav(fmt(), data(0x7FFF0000), INFO, length=0x7FFF0024),
}
FLAWED = {
    "stale": (wav(fmt(), data(400), length=436), "declares 100 samples, but it holds 300"),
    "stale by a frame": (wav(fmt(), data(1196), length=1232), "declares 299 samples, but it holds 300"),
    "stale in mid-frame": (wav(fmt(), data(401)), "declares 100 samples, but it holds 300"),
    "size 0": (wav(fmt(), data(0), length=36), "declares 0 samples, but it holds 300"),
    "both sizes 0": (wav(fmt(), data(0), length=0), "declares 0 samples"),
    "size 0 with tags": (wav(fmt(), data(0), INFO), "declares 0 samples, but it holds 300"),
    "stale RF64": (rf64(0), "declares 0 samples, but it holds 300"),
    "size too large": (wav(fmt(), data(1244)), "declares 311 samples, but it holds only 300"),
    "piped and cut": (wav(fmt(), data(2**31), b"abc", length=2**31 + 36), "last 3 bytes, after 300 whole samples"),
    "declared part of a frame": (wav(fmt(), data(samples=SAMPLES + b"a")), "last 1 byte, after 300"),
    "zeros": (WHOLE + bytes(804), "804 bytes after its samples"),
    "text": (WHOLE + b"the end\n", "8 bytes after its samples"),
    "a few bytes": (WHOLE + b"\xfe\1\2\3\4", "5 bytes after its samples"),
    "cut metadata": (wav(fmt(), data(), INFO)[:-4], "24 bytes after its samples"),
    "bytes after metadata": (wav(fmt(), data(), INFO) + SAMPLES, "1,200 bytes after its samples"),
}
REFUSED = {
    "cut": (WHOLE[:-201], "fewer samples than it declares: 249 of 300"),
    "cut RF64": (rf64(1200)[:-200], "fewer samples than it declares: 250 of 300"),
    "joined by cat": (WHOLE + WHOLE, "several recordings"),
    "piped twice": (SOUND["piped by sox"] * 2, "several recordings"),
    "unfinished after whole": (wav(fmt(), data(), INFO) + SOUND["piped by sox"], "several recordings"),
    "two chunks of samples": (wav(fmt(), data(), data()), "several recordings"),
    "no samples": (wav(fmt()), "ends before its samples start"),
    "no format": (wav(data()), "does not say how its samples are stored"),
    "no channels": (wav(fmt(channels=0), data()), "frames of 0 × 16 bits in 0 bytes"),
    "narrow slots": (wav(fmt(width=1), data()), "frames of 2 × 16 bits in 2 bytes"),
    "µ-law": (wav(fmt(1, 8, encoding=7), data()), "compressed sound (µ-law)"),
    "all of a slot in use": (wav(fmt(4, 24), data()), "24 bits in slots of 32, but all 32 are in use"),
}


@pytest.mark.parametrize("name", SOUND)
def test_every_sample_is_read(saved, name):
    table = read_table(saved(SOUND[name], "a.wav"))
    np.testing.assert_array_equal(table.values, VALUES)
    assert (table.warnings, table.sample_rate) == ([], 8000)


@pytest.mark.parametrize("name", FLAWED)
def test_a_flaw_is_told(saved, name):
    content, cause = FLAWED[name]
    rows = read_rows(saved(content, "a.wav"))
    np.testing.assert_array_equal(rows.values, VALUES)
    [warning] = rows.warnings
    assert warning.startswith("a.wav: ")
    assert cause in warning


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(saved, refusal, name):
    content, cause = REFUSED[name]
    assert cause in refusal(read_rows, saved(content, "a.wav"))


def test_an_unfinished_recording_on_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(wav(fmt(), data(0), b"a", length=0))))
    rows = read_rows("-")
    np.testing.assert_array_equal(rows.values, VALUES)
    assert [warning.partition(":")[0] for warning in rows.warnings] == ["standard input"] * 2


def test_silence_is_kept_and_metadata_is_no_sound(saved):
    assert read_table(saved(wav(fmt(), data(0, bytes(80))))).values.tolist() == [[0, 0]] * 20
    assert len(read_table(saved(wav(fmt(), data(samples=b""), INFO)))) == 0


@pytest.mark.parametrize("extensible", [False, True])
@pytest.mark.parametrize("bits", [20, 24])
@pytest.mark.parametrize("place", ["high", "low, below the sign", "low, below zeros"])
def test_samples_in_wider_slots(saved, place, bits, extensible):
    integers = np.random.default_rng(1).integers(-(2 ** (bits - 1)), 2 ** (bits - 1), (50, 2))
    slots = {"high": integers << (32 - bits), "low, below the sign": integers, "low, below zeros": integers % 2**bits}
    table = read_table(
        saved(wav(fmt(4, bits, extensible=extensible), data(samples=slots[place].astype("<i4").tobytes())))
    )
    np.testing.assert_array_equal(table.values, integers / 2 ** (bits - 1))
    assert ["low bits" in warning for warning in table.warnings] == ([] if place == "high" else [True])


@pytest.mark.parametrize(("extensible", "full_scale", "warnings"), [(True, 2**31, 0), (False, 2**23, 1)])
def test_the_header_decides_where_samples_fit_both_ends_of_a_slot(saved, extensible, full_scale, warnings):
    slots = (INTEGERS << 8).astype("<i4")
    table = read_table(saved(wav(fmt(4, 24, extensible=extensible), data(samples=slots.tobytes()))))
    np.testing.assert_array_equal(table.values, slots / full_scale)
    assert len(table.warnings) == warnings


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("width", "encoding"), [(3, 1), (4, 1), (6, 1), (8, 1), (4, 3), (8, 3)])
def test_sound_files_are_read_as_scipy_reads_them(saved, width, encoding, order):
    samples = SAMPLES if encoding == 1 else VALUES.astype(f"{order}f{width}").tobytes()
    header = fmt(width, 8 * width, encoding, extensible=True, order=order)
    container = b"RIFF" if order == "<" else b"RIFX"
    path = saved(wav(header, chunk(b"data", samples, order=order), container=container, order=order))
    _, expected = wavfile.read(path)
    full_scale = 2.0 ** (8 * expected.itemsize - 1) if encoding == 1 else 1
    np.testing.assert_array_equal(read_table(path).values, expected / full_scale)


def test_any_damage_to_a_header_gives_samples_or_a_refusal_of_ours(saved):
    sound = wav(fmt(extensible=True), data(samples=SAMPLES[:40]), INFO)
    damaged = [sound[:length] for length in range(12, len(sound))]
    damaged += [sound[:at] + bytes([value]) + sound[at + 1 :] for at in range(12, 68) for value in (0, 3, 255)]
    refusals = []
    for content in damaged:
        try:
            assert read_table(saved(content)).values.size > 0
        except InputError as error:
            refusals.append(str(error))
    assert 0 < len(refusals) < len(damaged)
    assert [text for text in refusals if "again." not in text and "Convert it" not in text] == []


@pytest.mark.parametrize(
    "words", [["run"], ["study", "wordlength", "--family", "fixed", "--algorithm", "hyperbolic", "--workers", 1]]
)
def test_commands_show_the_warning(saved, command, words):
    result = command(*words, saved(wav(fmt(), data(0, SAMPLES[:40])), "a.wav"))
    assert result.exit_code == 0
    assert result.stderr.count("a.wav: its header declares 0 samples") == 1
