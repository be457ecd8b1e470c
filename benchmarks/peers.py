"""Other ways to compute the workload. Each takes it, and returns the factor and the seconds that it took."""

from __future__ import annotations

import ctypes
import ctypes.util
import hashlib
import math
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import hyhound
import numba
import numpy as np
import simpy

from arrays import TriangularArray
from systolic import write_verilog

HERE = Path(__file__).parent
HYHOUND_BLOCK_ROWS = 64
# The exported design is in q4.14, and Verilator packs a wide port into words of 32 bits.
FIXED_BITS = 18
FIXED_UNIT = 2.0**-14
PORT_WORD_BITS = 32


class Timed(NamedTuple):
    factor: np.ndarray
    seconds: float


class Workload(NamedTuple):
    """Rows 1, 3, … are updates, and the row after each removes an earlier one: a sliding window."""

    factor: np.ndarray
    rows: np.ndarray
    flags: np.ndarray

    @classmethod
    def of(cls, n: int, firings: float, *, is_complex: bool = False, channel: int = 0) -> Workload:
        """A window of 4n random rows, which slides for about so many firings of the triangular array.

        Each `channel` has other random numbers.
        """
        samples = max(1, int(firings / (n * (n + 1))))
        window = 4 * n
        random = np.random.default_rng([n, channel])
        if is_complex:
            data = random.normal(size=(window + samples, 2 * n)).view(complex)
        else:
            data = random.normal(size=(window + samples, n))
        rows = np.stack([data[window:], data[:samples]], axis=1).reshape(-1, n)
        gram = data[:window].conj().T @ data[:window]
        factor = np.ascontiguousarray(np.linalg.cholesky(gram).conj().T)
        return cls(factor, rows, np.tile([1, -1], samples))

    @classmethod
    def interleaved(cls, channels: list[Workload]) -> Workload:
        """The workload in which these take the rows in turn. Its factor is a stack, with one for each."""
        factors = np.stack([channel.factor for channel in channels])
        rows = np.stack([channel.rows for channel in channels], axis=1)
        flags = np.stack([channel.flags for channel in channels], axis=1)
        return cls(factors, rows.reshape(flags.size, -1), flags.ravel())

    def within(self, limit: float) -> Workload:
        """A workload for narrow formats, scaled so that the last factor's longest column has the length `limit`.

        In such a format a sliding window drifts to a breakdown, so only half of each row is removed.
        """
        rows = self.rows * np.where(self.flags > 0, 1, 0.5)[:, None]
        squared_lengths = np.sum(self.factor**2, axis=0) + np.sum(rows**2 * self.flags[:, None], axis=0)
        scale = limit / np.sqrt(squared_lengths).max()
        return Workload(self.factor * scale, rows * scale, self.flags)

    @property
    def n(self) -> int:
        return self.factor.shape[-1]

    @property
    def firings(self) -> int:
        return len(self.rows) * self.n * (self.n + 1) // 2


class Missing(Exception):
    """A peer is not installed."""


def plain_simpy(work: Workload) -> Timed:
    """A process per cell and a Store per link."""
    n = work.n
    environment = simpy.Environment()
    factor = work.factor.tolist()
    down = [[simpy.Store(environment) for _ in range(n)] for _ in range(n + 1)]
    right = [[simpy.Store(environment) for _ in range(n + 1)] for _ in range(n)]

    def host() -> Any:
        for row, flag in zip(work.rows.tolist(), work.flags.tolist(), strict=True):
            for j, x in enumerate(row):
                down[0][j].put((x, flag))
            yield environment.timeout(1)

    def cell(i: int, j: int) -> Any:
        while True:
            x, flag = yield down[i][j].get()
            r = factor[i][j]
            if i == j and flag > 0:
                u = math.sqrt(r * r + x * x)
                c = r / u
                s = x / u
            elif i == j:
                u = math.sqrt((r - x) * (r + x))
                c = u / r
                s = x / r
            else:
                c, s = yield right[i][j].get()
                if flag > 0:
                    u = c * r + s * x
                    x = c * x - s * r
                else:
                    u = (r - s * x) / c
                    x = c * x - s * u
            factor[i][j] = u
            yield environment.timeout(1)
            if j + 1 < n:
                right[i][j + 1].put((c, s))
            if i < j:
                down[i + 1][j].put((x, flag))

    environment.process(host())
    for i, j in zip(*np.triu_indices(n), strict=True):
        environment.process(cell(int(i), int(j)))
    started = time.perf_counter()
    environment.run()
    return Timed(np.array(factor), time.perf_counter() - started)


@numba.njit(error_model="numpy")
def _serial_loop(factor: np.ndarray, rows: np.ndarray, flags: np.ndarray) -> None:
    for t in range(len(rows)):
        for k in range(len(factor)):
            pivot = factor[k, k]
            entry = rows[t, k]
            r = factor[k, k + 1 :]
            x = rows[t, k + 1 :]
            if flags[t] > 0:
                u = np.sqrt(pivot * pivot + entry * entry)
                c = pivot / u
                s = entry / u
                for j in range(len(r)):
                    r[j], x[j] = c * r[j] + s * x[j], c * x[j] - s * r[j]
            else:
                u = np.sqrt((pivot - entry) * (pivot + entry))
                c = u / pivot
                s = entry / pivot
                for j in range(len(r)):
                    r[j] = (r[j] - s * x[j]) / c
                    x[j] = c * x[j] - s * r[j]
            factor[k, k] = u


def serial_loop(work: Workload) -> Timed:
    """The same arithmetic row by row, vectorised by Numba, with no timing and no checks."""
    factor = work.factor.copy()
    rows = work.rows.copy()
    _serial_loop(factor, rows[:0], work.flags)  # This compiles the loop.
    started = time.perf_counter()
    _serial_loop(factor, rows, work.flags)
    return Timed(factor, time.perf_counter() - started)


@numba.njit
def _qrupdate_loop(up: Any, down: Any, factor: np.ndarray, rows: np.ndarray, flags: np.ndarray) -> None:
    n = np.array([len(factor)], np.int32)
    status = np.zeros(1, np.int32)
    scratch = np.empty(len(factor))
    for t in range(len(rows)):
        if flags[t] > 0:
            up(n.ctypes, factor.ctypes, n.ctypes, rows[t].ctypes, scratch.ctypes)
        else:
            down(n.ctypes, factor.ctypes, n.ctypes, rows[t].ctypes, scratch.ctypes, status.ctypes)


def _upper_factor(lower: np.ndarray) -> np.ndarray:
    """Turn a peer's lower triangular factor into R, with a positive diagonal."""
    return np.triu(lower.T) * np.sign(np.diag(lower))[:, None]


def qrupdate(work: Workload) -> Timed:
    """The Fortran routines `dch1up` and `dch1dn`, called from a compiled loop."""
    name = ctypes.util.find_library("qrupdate")
    if name is None:
        raise Missing("install Debian's libqrupdate1")
    library = ctypes.CDLL(name)
    for function, count in ((library.dch1up_, 5), (library.dch1dn_, 6)):
        function.argtypes = [ctypes.c_void_p] * count
        function.restype = None
    # Fortran reads this copy of the transpose as R.
    lower = work.factor.T.copy()
    rows = work.rows.copy()
    _qrupdate_loop(library.dch1up_, library.dch1dn_, lower, rows[:0], work.flags)
    started = time.perf_counter()
    _qrupdate_loop(library.dch1up_, library.dch1dn_, lower, rows, work.flags)
    seconds = time.perf_counter() - started
    return Timed(_upper_factor(lower), seconds)


def _verilated(top: str, sources: list[Path], *options: str) -> Path:
    """Build a program with Verilator, unless the same sources have been built before, and return its path."""
    if shutil.which("verilator") is None:
        raise Missing("install Debian's verilator")
    version = hashlib.sha256(b"".join(source.read_bytes() for source in sources) + repr(options).encode())
    folder = HERE.parent / "build" / f"verilator-{version.hexdigest()[:8]}"
    if not (folder / f"V{top}").exists():
        folder.mkdir(parents=True, exist_ok=True)
        command = ["verilator", "--cc", "--exe", "--build", "-j", "2", "-O3", "--x-assign", "fast", "--noassert"]
        command += ["--top-module", top, "--Mdir", str(folder), "-Wno-fatal", *options]
        command += ["-CFLAGS", "-march=native -ffp-contract=off -fno-math-errno"]
        command += ["-MAKEFLAGS", "OPT_FAST=-O2", *(str(source.resolve()) for source in sources)]
        subprocess.run(command, check=True, capture_output=True)
    return folder / f"V{top}"


def _output_of(program: Path, input_file: Path) -> str:
    return subprocess.run([program, input_file], check=True, capture_output=True, text=True).stdout


def _packed_rows(rows: np.ndarray) -> np.ndarray:
    """The bytes that each row puts on the exported design's input port."""
    units = np.rint(rows / FIXED_UNIT).astype(np.int64)
    bits = (units[..., None] >> np.arange(FIXED_BITS)) & 1
    bits_by_row = bits.reshape(len(rows), -1).astype(np.uint8)
    padding = -bits_by_row.shape[1] % PORT_WORD_BITS
    return np.packbits(np.pad(bits_by_row, ((0, 0), (0, padding))), axis=1, bitorder="little")


def _unpacked_factor(words: list[str], n: int) -> np.ndarray:
    """The factor that the words of the exported design's output port hold."""
    entries = n * (n + 1) // 2
    bits = np.unpackbits(np.array(words, "<u4").view(np.uint8), bitorder="little")[: entries * FIXED_BITS]
    weights = 2.0 ** np.arange(FIXED_BITS)
    weights[-1] *= -1  # the sign bit of two's complement
    factor = np.zeros((n, n))
    factor[np.triu_indices(n)] = bits.reshape(entries, FIXED_BITS) @ weights
    return factor * FIXED_UNIT


def verilator_on_our_design(work: Workload) -> Timed:
    """The array as `write_verilog` exports it in q4.14."""
    short_run = TriangularArray(work.n).run(work.rows[:2], work.flags[:2], factor=work.factor, format="q4.14")
    with tempfile.TemporaryDirectory() as folder:
        write_verilog(short_run, folder)
        program = _verilated("systolic_array", [Path(folder, "systolic_array.v"), HERE / "exported.cpp"])
        input_file = Path(folder, "rows")
        _packed_rows(work.rows).tofile(input_file)
        seconds, *words = _output_of(program, input_file).split()
    return Timed(_unpacked_factor(words, work.n), float(seconds))


def hyhound_blocks(work: Workload) -> Timed:
    """Hyperbolic Householder reflections, a block of rows at a time: other arithmetic, and no factor after each row."""
    lower = np.asfortranarray(work.factor.T.copy())
    columns = np.asfortranarray(work.rows.T.copy())
    signs = np.copysign(0.0, work.flags)
    started = time.perf_counter()
    for first in range(0, len(signs), HYHOUND_BLOCK_ROWS):
        block = slice(first, first + HYHOUND_BLOCK_ROWS)
        hyhound.update_cholesky_sign_inplace(lower, columns[:, block], signs[block])
    seconds = time.perf_counter() - started
    return Timed(_upper_factor(lower), seconds)


def verilator(work: Workload) -> Timed:
    """The triangle as `triangle.sv` describes it, with `real` registers."""
    n = work.n
    program = _verilated(
        "triangle", [HERE / "triangle.sv", HERE / "harness.cpp"], f"-GN={n}", "-CFLAGS", f"-DORDER={n}"
    )
    with tempfile.TemporaryDirectory() as folder:
        input_file = Path(folder, "numbers")
        np.vstack([work.factor, work.rows]).tofile(input_file)
        seconds, *cells = _output_of(program, input_file).splitlines()
    bits = np.zeros(n * n, np.uint64)
    for cell in cells:
        place, hexadecimal = cell.split()
        bits[int(place)] = int(hexadecimal, 16)
    return Timed(bits.view(np.float64).reshape(n, n), float(seconds))
