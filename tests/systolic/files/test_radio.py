"""SigMF's headers, offsets and archives; raw I/Q; and samples under a name that does not give their type."""

import gzip
import hashlib
import io
import json
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

from systolic.files import read_rows, read_table

PARTS = np.random.default_rng(0).integers(-30_000, 30_000, (20, 2))
SAMPLES = PARTS.astype("<i2").tobytes()
VALUES = (PARTS[:, :1] + 1j * PARTS[:, 1:]) / 2**15


def core(**fields):
    return {f"core:{key}": value for key, value in fields.items()}


def metadata(captures=(), annotations=(), **about):
    about = {"datatype": "ci16_le", "version": "1.2.0", **about}
    return json.dumps({"global": core(**about), "captures": captures, "annotations": annotations}).encode()


def archive(name, members):
    if name.endswith(".zip"):
        with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as file:
            for path, content in members.items():
                file.writestr(path, content)
        return name
    with tarfile.open(name, "w:" + name.partition(".sigmf")[2].lstrip(".")) as file:
        for path, content in members.items():
            entry = tarfile.TarInfo(path)
            entry.size = len(content)
            file.addfile(entry, io.BytesIO(content))
    return name


@pytest.fixture(params=["a.sigmf-meta", "a.sigmf", "a.sigmf.xz", "a.sigmf.zip"])
def recording(request, saved):
    def save(samples=SAMPLES, **fields):
        files = {"a.sigmf-meta": metadata(**fields), fields.get("dataset", "a.sigmf-data"): samples}
        if request.param != "a.sigmf-meta":
            return archive(request.param, {f"a/{name}": content for name, content in files.items()})
        for name, content in files.items():
            saved(content, name)
        return request.param

    return save


TWO_HEADERS = b"HEAD!" + SAMPLES[:28] + b"two" + SAMPLES[28:]
SOUND = {
    "header": {"samples": b"x" * 32 + SAMPLES, "captures": [core(sample_start=0, header_bytes=32)]},
    "trailing bytes": {"samples": SAMPLES + b"the end", "trailing_bytes": 7},
    "two headers in another file": {
        "samples": TWO_HEADERS + b"end",
        "dataset": "take.dat",
        "trailing_bytes": 3,
        "captures": [core(sample_start=0, header_bytes=5), core(sample_start=7, header_bytes=3)],
    },
    "offset": {
        "offset": 500,
        "captures": [core(sample_start=500)],
        "annotations": [core(sample_start=510, sample_count=10)],
    },
    "offset and headers": {
        "samples": TWO_HEADERS,
        "offset": 500,
        "captures": [core(sample_start=500, header_bytes=5), core(sample_start=507, header_bytes=3)],
    },
    "offset that the captures ignore": {
        "samples": TWO_HEADERS,
        "offset": 500,
        "captures": [core(sample_start=0, header_bytes=5), core(sample_start=7, header_bytes=3)],
    },
    "captures of one signal": {
        "captures": [core(sample_start=start, frequency=1e9, global_index=90 + start) for start in (0, 8)]
    },
    "checksum": {"sha512": hashlib.sha512(SAMPLES).hexdigest().upper()},
}


@pytest.mark.parametrize("name", SOUND)
def test_every_sample_and_nothing_else_is_read(recording, name):
    table = read_table(recording(**SOUND[name]))
    np.testing.assert_array_equal(table.values, VALUES)
    assert table.warnings == []


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"annotations": [core(sample_start=10, sample_count=15)]}, "describes 25 samples, but it holds only 20"),
        ({"captures": [core(sample_start=0), core(sample_start=30)]}, "describes 30 samples"),
        ({"captures": [core(sample_start=at, frequency=1e9 + at) for at in (0, 5)]}, "frequency changes before row 6"),
        ({"captures": [core(sample_start=0), core(sample_start=5, global_index=9)]}, "were lost before row 6"),
    ],
)
def test_a_flaw_is_told(recording, fields, cause):
    rows = read_rows(recording(**fields))
    np.testing.assert_array_equal(rows.values, VALUES)
    [warning] = rows.warnings
    assert cause in warning


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"sha512": "0" * 128}, "do not match their checksum"),
        ({"num_channels": 3}, "not an integer number of samples of 12 bytes (3 channels of ci16_le)"),
        ({"num_channels": 0}, "core:num_channels is 0"),
        ({"datatype": "ci12"}, "'ci12' is not a type of SigMF"),
        ({"datatype": None}, "core:datatype is missing"),
        ({"sample_rate": "fast"}, "core:sample_rate is not a number"),
        ({"trailing_bytes": 84}, "80 bytes are too few"),
        ({"captures": [core(sample_start=0), core(sample_start=20, header_bytes=4)]}, "80 bytes are too few"),
        ({"captures": [core(sample_start=3, header_bytes=4)]}, "their place is in doubt"),
        ({"captures": [7]}, "not a list of objects"),
    ],
)
def test_refused_metadata(recording, refusal, fields, cause):
    assert cause in refusal(read_rows, recording(**fields))


ONE = {"a/a.sigmf-meta": metadata(), "a/a.sigmf-data": SAMPLES}


@pytest.mark.parametrize("name", ["x.sigmf", "x.sigmf.gz", "x.sigmf.zip"])
def test_what_an_archive_may_hold(refusal, name):
    extras = {"a/._a.sigmf-meta": b"\0\5", "README": b"Notes"}
    np.testing.assert_array_equal(read_rows(archive(name, ONE | extras)).values, VALUES)
    second = {"b/b.sigmf-meta": metadata(datatype="cf32_le"), "b/b.sigmf-data": bytes(8)}
    assert "holds 2 recordings (a/a, b/b)" in refusal(read_rows, archive(name, ONE | second))
    assert "lacks a.sigmf-data" in refusal(read_rows, archive(name, {"a.sigmf-meta": metadata()}))
    assert "no SigMF recording in it" in refusal(read_rows, archive(name, extras))


@pytest.mark.parametrize("name", ["x.sigmf", "x.sigmf.zip"])
def test_an_archive_on_standard_input(monkeypatch, name):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path(archive(name, ONE)).read_bytes())))
    np.testing.assert_array_equal(read_rows("-").values, VALUES)


def test_damaged_archives(saved, refusal):
    plain = Path(archive("x.sigmf", ONE)).read_bytes()
    assert "damaged or cut short" in refusal(read_rows, saved(plain[: plain.index(SAMPLES) + 40], "x.sigmf"))
    changed = gzip.compress(plain, compresslevel=0).replace(SAMPLES, SAMPLES[::-1])
    assert "damaged or cut short" in refusal(read_rows, saved(changed, "x.sigmf.gz"))


def test_json_is_no_table(saved, refusal):
    collection = json.dumps({"collection": core(version="1.0.0", streams=[{"name": "a"}, {"name": "b"}])})
    assert "Name one recording" in refusal(read_rows, saved(collection, "a.sigmf-collection"))
    assert "describes a SigMF recording" in refusal(read_rows, saved(metadata(), "a.json"))
    assert "not valid JSON at line 1" in refusal(read_rows, saved(metadata()[:-5], "a.sigmf-meta"))


@pytest.mark.parametrize(
    ("name", "parts", "expected"),
    [
        ("a.cf32", np.array([0.5, -3, 0, 1], "<f4"), [0.5 - 3j, 1j]),
        ("a.cfile", np.array([0.5, -3], "<f4"), [0.5 - 3j]),
        ("A.CS16", np.array([16384, -32768], "<i2"), [0.5 - 1j]),
        ("a.cs8", np.array([64, -128], "i1"), [0.5 - 1j]),
        # These begin as a pickle and as gzip do.
        ("a.cu8", np.array([128, 2, 192, 0], "u1"), [-126j / 128, 0.5 - 1j]),
        ("a.cu8", np.array([0x1F, 0x8B], "u1"), [(-97 + 11j) / 128]),
    ],
)
def test_raw_samples(saved, name, parts, expected):
    rows = read_rows(saved(parts.tobytes(), name))
    assert (rows.values.ravel().tolist(), rows.warnings) == (expected, [])
    cut = read_rows(saved(parts.tobytes() + b"\1", name))
    assert cut.values.ravel().tolist() == expected
    assert "Left out: the last 1 byte" in cut.warnings[0]


def test_another_format_under_the_name_of_raw_samples(saved, refusal):
    assert read_rows(saved("i,q\n1.5,2\n3,4\n", "a.cs8")).values.tolist() == [[1.5, 2], [3, 4]]
    assert "is compressed" in refusal(read_rows, saved(gzip.compress(SAMPLES), "a.cs16"))


@pytest.mark.parametrize("count", [40, 5000])
@pytest.mark.parametrize(
    ("dtype", "mean", "spread"),
    [
        ("u1", 127.5, 2),
        ("u1", 127.5, 25),
        ("u1", 140, 1),
        ("u1", 200, 9),
        ("i1", 0, 3),
        ("<i2", 105, 3),
        ("<f4", 0.1, 0),
    ],
)
def test_binary_data_is_never_a_header(saved, refusal, dtype, mean, spread, count):
    samples = np.random.default_rng(0).normal(mean, spread, count).astype(dtype)
    assert "is neither text nor a known binary format" in refusal(read_table, saved(samples.tobytes(), "a.bin"))


def test_a_header_alone_is_text_only_if_its_names_could_be_names(saved, refusal):
    letters = np.random.default_rng(0).normal(105, 3, 400).astype("u1")
    assert "is neither text" in refusal(read_table, saved(letters.tobytes()))
    assert read_table(saved("débit,b\n".encode("cp1252"))).names == ["débit", "b"]


@pytest.mark.parametrize("dataset", ["../take.dat", "sub/take.dat", "/take.dat", "..\\take.dat", "C:take.dat", ".."])
def test_the_dataset_is_a_bare_file_name(saved, refusal, dataset):
    Path("sub").mkdir()
    saved(SAMPLES, "take.dat")
    saved(SAMPLES, "sub/take.dat")
    for name in ("a.sigmf-meta", "sub/a.sigmf-meta"):
        assert "must be a bare file name" in refusal(read_rows, saved(metadata(dataset=dataset), name))


def test_only_an_unknown_extension_that_is_required_is_refused(recording, refusal):
    harmless = [{"name": "antenna", "optional": False}, {"name": "notes", "optional": True}]
    for extensions in (harmless, {"notes": "optional"}):
        assert read_rows(recording(extensions=extensions)).values.tolist() == VALUES.tolist()
    for extensions in ([*harmless, {"name": "delta", "optional": False}], {"delta": "v1.0.0"}):
        assert "requires the SigMF extension 'delta'" in refusal(read_rows, recording(extensions=extensions))
