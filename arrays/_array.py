"""What the linear and the triangular array have in common: their networks, and how a run starts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from systolic import InputError, Network
from systolic.engines import Options, RunOptions, Simulation
from systolic.errors import MAX_ORDER, MAX_VALUES, refuse_unknown, whole_number
from systolic.numbers import Floats
from systolic.results import Host
from systolic.timing import Timing

from ._algorithm import Algorithm
from ._forgetting import NO_FORGETTING, Forgetting
from ._method import Method
from ._problem import Flags, checked_problem
from ._run import CholeskyRun
from ._wiring import Cells, cells_of, faded

_MOST_VARIANTS_KEPT = 4
# A run and its check hold about five copies of the channels' factors.
_MOST_FACTOR_ENTRIES = MAX_VALUES // 5


class ArrayOptions(Options, total=False):
    """The keywords of a Cholesky array's `run`."""

    iterations: int | None
    forget: float


class _Variant(NamedTuple):
    """What the network of a run depends on, besides the array's size."""

    cells: Cells
    forgetting: Forgetting


class CholeskyArray(ABC):
    """An array that adds rows to an n×n Cholesky factor and removes them, by one algorithm.

    `network` is the array for real data in float64, without forgetting. A run that needs other cells wires a variant,
    which is then its `run.network`. A subclass supplies the wiring, the feeding and the formula for the steps.
    """

    kind: str  # its name in reports, and on the command line
    overlapped = True  # whether a row can enter before the previous row has left
    run_class = CholeskyRun

    def __init__(self, n: int, algorithm: str | Algorithm = "mixed") -> None:
        self.n = whole_number(n, "n", 1, MAX_ORDER)
        method = Method.of(algorithm, RunOptions())
        self.algorithm = method.algorithm.name
        self.pivot = method.pivot
        self._algorithm = method.algorithm
        self._default_variant = _Variant(cells_of(method, is_complex=False), NO_FORGETTING)
        self._variants: dict[_Variant, Network] = {}
        self.network = self._build(self._default_variant.cells)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n}, algorithm={self.algorithm!r})"

    def run(
        self,
        rows: ArrayLike,
        flags: ArrayLike | None = None,
        *,
        factor: ArrayLike | None = None,
        **options: Unpack[ArrayOptions],
    ) -> CholeskyRun:
        """Pass `rows` through the array, which starts from the upper triangular `factor`, or from zero.

        A flag of +1 adds its row and −1 removes it; without flags every row is added. With `forget=λ`, each update
        first multiplies the factor by √λ. Raises `Breakdown` for the earliest row that cannot be removed.
        """
        refuse_unknown(options, ArrayOptions)
        run_options = RunOptions.of(options)
        channels = run_options.timing.channels
        if channels > 1 and not self.overlapped:
            raise InputError("The linear array does not pipeline, so it has no channels. Use the triangle.")
        if run_options.timing.scheduling is not None and not self.overlapped:
            raise InputError(
                "The linear array's passes do not overlap, so it has no period to schedule. The triangle seen along "
                "its columns is the same array with overlapping rows: use the triangle with projection=(1, 0) and "
                "schedule=(1, 1), or --projection 1,0 --schedule 1,1."
            )
        refuse_too_many_channels(self.n, channels)
        problem = checked_problem(self.n, rows, flags, factor, channels)
        method = Method.of(self._algorithm, run_options, options.get("iterations"))
        forgetting = Forgetting.of(options.get("forget", 1.0), method.format)
        network, simulation = self.prepare(method, np.iscomplexobj(problem.rows), run_options, forgetting)
        return self.run_class(self, problem, method, forgetting, network=network, simulation=simulation)

    def prepare(
        self, method: Method, is_complex: bool, options: RunOptions, forgetting: Forgetting = NO_FORGETTING
    ) -> tuple[Network, Simulation]:
        """Return the network for such a run, and a simulation of it that has had no row yet."""
        network = self._network_of(_Variant(cells_of(method, is_complex), forgetting))
        return network, simulation_of(network, method, is_complex, options)

    def _network_of(self, variant: _Variant) -> Network:
        """Wiring takes longer than a short run, so the latest few variants are kept."""
        if variant == self._default_variant:
            return self.network
        network = self._variants.get(variant)
        if network is None:
            network = self._build(faded(variant.cells, variant.forgetting.weight))
            if variant.forgetting.active:
                network.title += f", forgetting factor {variant.forgetting.factor:g}"
            variants = [*self._variants.items(), (variant, network)]
            self._variants = dict(variants[-_MOST_VARIANTS_KEPT:])
        return network

    @abstractmethod
    def _build(self, cells: Cells) -> Network:
        """Wire the array from these cells."""

    @abstractmethod
    def feed(self, simulation: Simulation, start: Floats, rows: Floats, flags: Flags, end: Floats) -> Iterator[Floats]:
        """Simulate the rows a batch at a time, and yield for each batch a table of the pivots after each of its rows.

        `start` has a stored factor for each channel. What becomes of them is written into `end`, even if a row
        breaks down.
        """

    def host(self, start: Floats) -> Host:
        """Tell the Verilog's writer where the factor is, in hardware that starts from the stored factor `start`."""
        form = self._algorithm.form
        return Host(form.register_names, note=form.description)

    @abstractmethod
    def expected_steps(self, updates: int, downdates: int, timing: Timing) -> int | None:
        """Return the steps by the formula that a simulation is checked against, or None if this timing has none."""


def refuse_too_many_channels(n: int, channels: int) -> None:
    """Refuse factors that would fill the memory. A command asks before it wires an array, or makes up its rows."""
    whole_number(n, "n", 1, MAX_ORDER)
    most_channels = _MOST_FACTOR_ENTRIES // (n * n)
    if channels > most_channels:
        raise InputError(
            f"The factors of {channels:,} channels at n = {n} have {channels * n * n:,} entries, past the limit of "
            f"{_MOST_FACTOR_ENTRIES:,}. Use at most {most_channels:,} channels, or a smaller n."
        )


def simulation_of(network: Network, method: Method, is_complex: bool, options: RunOptions) -> Simulation:
    """Start a simulation of a network of the method's cells, with the formats that the method gives to signals."""
    design = network.describe()
    complex_signals = []
    if is_complex:
        # Being complex spreads from the data to the other signals. A single `sqrt-free` cell has no `r`.
        complex_signals = [name for name in ("x", "r") if name in design.signals]
    return Simulation(design, replace(options, signal_formats=method.signals(is_complex)), complex_signals)
