"""`Method`: an algorithm together with the number formats that it computes in."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from systolic import InputError
from systolic.engines import RunOptions
from systolic.errors import whole_number
from systolic.numbers import EXPONENT_BITS, MOST_FIXED_BITS, Format

from ._algorithm import Algorithm, UpdateKind
from ._built_in import as_algorithm
from ._cordic_tables import FEWEST_ITERATIONS, MOST_ITERATIONS, Cordic, cordic_for
from ._form import FactorForm

# A CORDIC cell rounds in every iteration, which adds up to about this many roundings of an ordinary cell.
CORDIC_ROUNDINGS = 4


@dataclass(frozen=True)
class Method:
    """An algorithm in a number format: all that its cells and its serial version must agree on.

    A *signal* is a port or a register. Signals hold values in `format`, except for those in `signals()`.
    """

    algorithm: Algorithm
    format: Format
    given: tuple[tuple[str, Format], ...] = ()  # the formats that the user chose for single signals
    iterations: int | None = None  # those of `cordic`, if the user chose their number

    @classmethod
    def of(cls, algorithm: str | Algorithm, options: RunOptions, iterations: int | None = None) -> Method:
        """Check the algorithm and its iterations, and take the formats from the options."""
        algorithm = as_algorithm(algorithm)
        if iterations is not None:
            if algorithm.update_kind != "cordic":
                raise InputError(f"Only cordic has iterations, and the algorithm is {algorithm}. Leave them out.")
            iterations = whole_number(iterations, "The number of iterations", FEWEST_ITERATIONS, MOST_ITERATIONS)
        return cls(algorithm, options.format, tuple(options.signal_formats.items()), iterations)

    @property
    def update(self) -> UpdateKind:
        """The kind of rotation that adds a row."""
        return self.algorithm.update_kind

    @property
    def form(self) -> FactorForm:
        """The form in which the cells store the factor."""
        return self.algorithm.form

    @property
    def pivot(self) -> str:
        """The register in which a boundary cell keeps its pivot."""
        return self.form.pivot_register

    @property
    def pivot_format(self) -> Format:
        return self.format_of(self.pivot)

    @property
    def cordic(self) -> Cordic:
        """The constants of CORDIC cells in this format."""
        return cordic_for(self.format, self.iterations)

    @cached_property
    def boundary_format(self) -> Format:
        """The format of the arithmetic in boundary cells. No cell computes in a wider one."""
        if self.form.squares_pivots and not self.format.native:
            return _with_room_for_squares(self.format)
        return self.internal_format

    @property
    def internal_format(self) -> Format:
        """The format of the arithmetic in internal cells."""
        return self.cordic.format if self.update == "cordic" else self.format

    def signals(self, is_complex: bool) -> dict[str, Format]:
        """Return the signals that have a format of their own, by the algorithm's choice or by the user's."""
        formats = {}
        if self.boundary_format != self.format:
            formats = dict.fromkeys(self._wide_signals(is_complex), self.boundary_format)
        return formats | dict(self.given)

    def _wide_signals(self, is_complex: bool) -> tuple[str, ...]:
        """Return the signals that keep all the digits of the boundary cells' arithmetic."""
        if self.update == "gentleman":
            return ("d", "delta")
        return ("theta", "phi") if is_complex else ("theta",)

    def format_of(self, name: str) -> Format:
        """Return the format in which the signal `name` holds its values."""
        return self.signals(is_complex=True).get(name, self.format)

    @property
    def chosen_formats(self) -> list[Format]:
        """The run's format, and those that the user chose for single signals."""
        return [self.format, *dict(self.given).values()]

    @property
    def epsilon(self) -> float:
        """The coarsest step in which the method rounds a value, or turns by an angle."""
        rounding = max(number_format.epsilon for number_format in self.chosen_formats)
        if self.update != "cordic":
            return rounding
        return max(rounding, self.cordic.finest_angle)

    def is_limited_by_iterations(self, size: float) -> bool:
        """Whether CORDIC's angles cost values of this size more digits than their rounding does."""
        if self.update != "cordic":
            return False
        # The errors of fixed point are absolute, so its large values have more digits to lose.
        roundings = [each.epsilon / (size or 1) if each.fixed else each.epsilon for each in self.chosen_formats]
        return self.cordic.finest_angle > max(roundings)

    @property
    def too_few_iterations(self) -> str:
        """Blame CORDIC's iterations for lost digits, and name the remedy."""
        cordic = self.cordic
        cause = f"The {cordic.iterations} iterations of cordic limit the digits."
        if cordic.iterations < cordic.most_iterations:
            return f"{cause} Take more, with --iterations or iterations=."
        return f"{cause} {self.format.name} leaves no room for more --iterations, so use fewer integer bits."

    @property
    def rotation_error(self) -> float:
        """The typical relative error of one rotation: `epsilon`, or more where CORDIC has no room for guard bits."""
        if self.update == "cordic" and self.format.name == "float64":
            return CORDIC_ROUNDINGS * self.epsilon
        return self.epsilon


def _with_room_for_squares(run_format: Format) -> Format:
    """Widen a format to hold the squares of its numbers, as far as the widest format allows."""
    if not run_format.fixed:
        return replace(run_format, width=min(run_format.width + 2, EXPONENT_BITS[-1]))
    spare_bits = MOST_FIXED_BITS - run_format.bits
    width = run_format.width + min(run_format.width, spare_bits)
    fraction = min(2 * run_format.fraction, MOST_FIXED_BITS - width)
    return replace(run_format, width=width, fraction=fraction, overflow="saturate")
