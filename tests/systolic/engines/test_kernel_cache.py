"""Machine code is kept on disk, and a cache that cannot be used costs only time."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from arrays import LinearArray, TriangularArray
from systolic.native import Integer, Record, _machine_code, kernel_of


class OneInteger(Record):
    number = Integer()


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SYSTOLIC_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def loaded_from_disk(monkeypatch):
    def load():
        monkeypatch.setattr(_machine_code, "_loaded", {})
        kernel = kernel_of(OneInteger, lambda code, parameters: 3 * parameters.number)
        assert kernel(number=14) == 42
        return kernel.from_disk

    return load


@pytest.mark.parametrize(
    "damage",
    [lambda b: b[:99] + bytes([b[99] ^ 1]) + b[100:], lambda b: b"x" + b[1:], lambda b: b[:200], lambda b: b""],
)
def test_a_damaged_cache_is_mended(cache, loaded_from_disk, damage):
    assert [loaded_from_disk(), loaded_from_disk()] == [False, True]
    (path,) = cache.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [loaded_from_disk(), loaded_from_disk()] == [False, True]


def test_a_cache_that_cannot_be_written(cache, loaded_from_disk):
    cache.write_text("a file where the folder should be")
    assert [loaded_from_disk(), loaded_from_disk()] == [False, False]


def test_no_home_folder_means_no_cache(loaded_from_disk, monkeypatch, tmp_path):
    def no_such_user(user):
        raise KeyError(user)

    for variable in ("HOME", "XDG_CACHE_HOME", "SYSTOLIC_CACHE"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr(pytest.importorskip("pwd"), "getpwuid", no_such_user)
    monkeypatch.chdir(tmp_path)
    assert [loaded_from_disk(), loaded_from_disk()] == [False, False]
    assert not list(tmp_path.iterdir())


def test_numbas_settings_have_no_bearing(cache, tmp_path):
    code = "import arrays; print(arrays.TriangularArray(1).run([3, 4], engine='compiled').factor)"
    settings = os.environ | {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path / "numba")}
    assert subprocess.check_output([sys.executable, "-c", code], env=settings, text=True) == "[[5.]]\n"
    assert list(tmp_path.iterdir()) == [cache]


@pytest.mark.parametrize("kind", [LinearArray, TriangularArray])
def test_one_compilation_serves_every_size_and_width(kind):
    for n in (1, 5, 99):
        kind(n).run(np.ones((1, n)), engine="compiled", format="q8.12")
    kernels = set(_machine_code._loaded)
    for n in (1, 2, 3, 4, 33, 110):
        kind(n).run(np.ones((1, n)), engine="compiled", format=f"q8.{n % 9}")
    assert set(_machine_code._loaded) == kernels


def test_an_array_that_has_run_can_go_to_another_process():
    array = TriangularArray(2)
    factor = array.run(np.eye(2), engine="compiled").factor
    assert (pickle.loads(pickle.dumps(array)).run(np.eye(2), engine="compiled").factor == factor).all()


def test_heavy_libraries_load_only_when_needed():
    code = "import sys, arrays, viz, systolic.cli; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"llvmlite", "matplotlib", "scipy", "networkx", "pandas", "rich"} & set(loaded)
