"""Rounds a float64 result to a format.

A rounder takes a result as two numbers: its float64 value, and the *residual*, which is what the exact result has
beyond that value. Together they decide the rounding exactly, even where the value alone looks like a tie.

Each function here builds a rounder for one set of primitives and rules. A rounder may branch on the rules, but never
on a value, so that it works on a whole array or vector at once. It runs for every operation of every cell.
"""

from collections.abc import Callable

from ._parameters import AFTER_OVERFLOW, EPSILON, INVERSE_EPSILON, LARGEST, SMALLEST_NORMAL, SPAN, Parameters, Rules
from ._primitives import Operand, Primitives, Result

# Takes a value, its residual and the format's parameters.
Rounder = Callable[[Operand, Operand, Parameters], Result]
Limiter = Callable[[Operand, Parameters], Result]

# The float64 numbers from 2⁵²·u up to 2⁵³·u are the multiples of u, for any power of two u. So adding a *shifter* of
# that size makes the processor round to a multiple of u, ties to even, and subtracting the shifter again is exact.
_SHIFTER = 2.0**52
# This shifter lies in the middle of that stretch, so that the sum stays inside for a value of either sign.
_SIGNED_SHIFTER = 1.5 * 2.0**52
# Above the range of every emulated float, and far enough below float64's end that a shifter stays finite.
_BEYOND_ALL_FORMATS = 2.0**400


def rounder(primitives: Primitives, rules: Rules) -> Rounder:
    """Return the rounder that is right for every value."""
    if rules.native:
        return _native_rounder(primitives, rules)
    if rules.fixed:
        return _fixed_rounder(primitives, rules)
    return _float_rounder(primitives, rules)


def _native_rounder(primitives: Primitives, rules: Rules) -> Rounder:
    """Return the rounder of float64 or float32. An overflow shows as an infinity, and is not reported."""
    single = primitives.single
    if rules.native == "float32":
        return lambda value, residual, parameters: (single(value), False)
    return lambda value, residual, parameters: (value, False)


def _float_rounder(primitives: Primitives, rules: Rules) -> Rounder:
    """Return the rounder of an emulated float. It rounds the value's size, and then puts the sign back."""
    where = primitives.where
    binade = primitives.binade
    copysign = primitives.copysign
    truncate = rules.truncate
    has_residuals = rules.residuals

    def round_float(value: Operand, residual: Operand, parameters: Parameters) -> Result:
        epsilon = parameters[EPSILON]
        smallest_normal = parameters[SMALLEST_NORMAL]
        size = abs(value)

        # Find the power of two for which the format's last place at this size is power·epsilon.
        power = binade(size)
        if truncate:
            exact_is_smaller = residual * copysign(1.0, value) < 0
            # Just below a power of two, the last place is half as large.
            power = where((size == power) & exact_is_smaller, power * 0.5, power)
        # Subnormal numbers have the last place of the smallest normal number.
        power = where(power > smallest_normal, power, smallest_normal)
        power = where(power < _BEYOND_ALL_FORMATS, power, _BEYOND_ALL_FORMATS)

        shifter = power * (epsilon * _SHIFTER)
        rounded = (size + shifter) - shifter

        if truncate:
            # The nearest number may lie above the exact result. Then the number below it is wanted.
            is_too_large = (rounded > size) | ((rounded == size) & exact_is_smaller)
            rounded = where(is_too_large, rounded - power * epsilon, rounded)
        elif has_residuals:
            # A gap of half a last place looked like a tie. If the residual points the same way as the gap, the exact
            # result is past the halfway point, and the neighbour on the other side is nearer.
            gap = size - rounded
            half_place_toward_exact = copysign(power * (epsilon * 0.5), value * residual)
            is_past_halfway = (gap == half_place_toward_exact) & (residual != 0)
            rounded = where(is_past_halfway, size + gap, rounded)

        overflowed = rounded > parameters[LARGEST]
        return copysign(where(overflowed, parameters[AFTER_OVERFLOW], rounded), value), overflowed

    return round_float


def limiter(primitives: Primitives, rules: Rules) -> Limiter:
    """Return the function that saturates or wraps a multiple of a fixed-point format's epsilon into its range."""
    where = primitives.where
    floor = primitives.floor
    watch = primitives.watch

    def only_watch(value: Operand, parameters: Parameters) -> Result:
        watch(value, parameters[LARGEST])
        return value, False

    def wrap(value: Operand, parameters: Parameters) -> Result:
        span = parameters[SPAN]
        lowest = -span / 2
        # The span is a power of two, so multiplying by its inverse is an exact division.
        turns = floor((value - lowest) * (1 / span))
        inside = value - turns * span
        return inside, inside != value

    def saturate(value: Operand, parameters: Parameters) -> Result:
        largest = parameters[LARGEST]
        lowest = -parameters[SPAN] / 2
        inside = where(value < largest, value, largest)
        inside = where(inside > lowest, inside, lowest)
        return inside, inside != value

    if rules.hopeful:
        return only_watch
    return wrap if rules.wrap else saturate


def quick_fixed_rounder(primitives: Primitives, rules: Rules) -> Rounder:
    """Return a fixed-point rounder that ignores the residual.

    It is right for a value of fewer than 2⁵¹ last places whose residual cannot change the rounding. Rounding to nearest
    then takes two additions, where the general rounder takes nine operations.
    """
    floor = primitives.floor
    limit = limiter(primitives, rules)

    def round_down(value: Operand, residual: Operand, parameters: Parameters) -> Result:
        places = floor(value * parameters[INVERSE_EPSILON])
        # Adding zero turns −0, which fixed point does not have, into 0.
        return limit(places * parameters[EPSILON] + 0.0, parameters)

    def round_to_nearest(value: Operand, residual: Operand, parameters: Parameters) -> Result:
        shifter = parameters[EPSILON] * _SIGNED_SHIFTER
        return limit((value + shifter) - shifter, parameters)

    return round_down if rules.truncate else round_to_nearest


def fused_multiplier(primitives: Primitives, rules: Rules) -> Callable[[Operand, Operand, Parameters], Result]:
    """Return a function that multiplies and rounds to the nearest number of fixed point, in two operations.

    The shifter is added to the exact product, so no residual is needed. The product must be under 2⁵¹ last places.
    """
    multiply_add = primitives.multiply_add
    limit = limiter(primitives, rules)

    def multiply(a: Operand, b: Operand, parameters: Parameters) -> Result:
        shifter = parameters[EPSILON] * _SIGNED_SHIFTER
        return limit(multiply_add(a, b, shifter) - shifter, parameters)

    return multiply


def _fixed_rounder(primitives: Primitives, rules: Rules) -> Rounder:
    """Return the fixed-point rounder for a value of any size. It counts in last places of the format."""
    floor = primitives.floor
    rint = primitives.rint
    to_whole = floor if rules.truncate else rint
    limit = limiter(primitives, rules)
    wraps = rules.wrap and not rules.hopeful

    def round_fixed(value: Operand, residual: Operand, parameters: Parameters) -> Result:
        epsilon = parameters[EPSILON]
        inverse_epsilon = parameters[INVERSE_EPSILON]

        # The residual would vanish in a sum with the whole value. So it is added to the fraction alone, and
        # rounding that sum gives a carry into the whole part.
        places = value * inverse_epsilon
        whole = rint(places)
        fraction = (places - whole) + residual * inverse_epsilon
        # Adding zero turns −0, which fixed point does not have, into 0.
        carry = to_whole(fraction) + 0.0
        rounded = (whole + carry) * epsilon
        if not wraps:
            return limit(rounded, parameters)

        # Wrapping keeps the low bits, which `whole + carry` loses if it is past 2⁵³. So `whole` is wrapped first.
        span_in_places = parameters[SPAN] * inverse_epsilon
        low_bits = whole - floor(whole * (1 / span_in_places)) * span_in_places
        inside, _ = limit((low_bits + carry) * epsilon, parameters)
        return inside, inside != rounded

    return round_fixed
