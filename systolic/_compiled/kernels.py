"""Source code of the Numba kernels: one per cell program, and a driver that calls them."""

from __future__ import annotations

from .._formats import Format
from .._program import FLAG, Operation
from .._source import indented, result, soundness, statements
from .layout import Shape

PARAMETERS = 7
# A chain's line starts with its kernel's address, its constants' offset, its cell count and first cell.
HEAD = 4

# Rows go through in blocks: each chain takes a whole block, so that its registers stay in the cache.
# The result is the first row that broke down, or `rows`.
DRIVER_SIGNATURE = "i iiiii I ii FI FI FFFF I D"
DRIVER = """
def kernel(rows, block, slots, width, count, chains, fed, taken,
           inputs, input_slots, outputs, output_slots, W, R, low, high, overflows, K):
    for first in range(0, rows, block):
        size = min(block, rows - first)
        for t in range(size):
            for k in range(fed):
                W[t * slots + input_slots[k]] = inputs[(first + t) * fed + k]
        sound = size
        for c in range(count):
            at = c * width
            sound = call(chains[at], sound, slots, at, chains, W, R, low, high, overflows, K)
        if sound < size:
            return first + sound
        for t in range(size):
            for k in range(taken):
                outputs[(first + t) * taken + k] = W[t * slots + output_slots[k]]
    return rows
"""
KERNEL_SIGNATURE = "i iii I FFFF I D"


def kernel_source(shape: Shape, number_format: Format, ranges: bool) -> str:
    """A function that passes `rows` rows through one chain, and returns how many passed soundly."""
    program = shape.program
    lines = [
        "count, cell = chains[at + 2], chains[at + 3]",
        f"F = ({', '.join(f'K[{i}]' for i in range(PARAMETERS))})",
        "zero, largest = number(0), number(F[1])",
        *(f"k{i} = number(K[chains[at + 1] + {i}])" for i in range(len(program.constants))),
        *(f"at_{name} = chains[at + {HEAD + i}]" for i, name in enumerate(shape.places)),
    ]
    held = program.registers
    if shape.lone:
        # A register stays in the processor's own, from row to row.
        lines += ["j = 0", *(f"in_{name} = R[at_in_{name}]" for name in held)]
    row = ["row = t * slots", "sound = True"]
    row += [f"in_{port} = W[row + at_in_{port}]" for port in program.inputs if port in shape.shared]
    for flag, operation in program.operations.items():
        firing = _firing(shape, operation, number_format, ranges)
        if not shape.lone:
            loads = [f"in_{name} = R[at_in_{name} + j]" for name in held]
            firing = ["for j in range(count):", *indented(loads + firing)]
        guard = {None: "if True:", 1: f"if in_{FLAG} > 0:", -1: "else:"}[flag]
        row += [guard, *indented(firing)]
    lines += ["for t in range(rows):", *indented([*row, "if not sound:", "    return t"]), "return rows"]
    return "\n".join(
        ["def kernel(rows, slots, at, chains, W, R, low, high, overflows, K):", *indented(lines), ""]
    )


def _firing(shape: Shape, operation: Operation, number_format: Format, ranges: bool) -> list[str]:
    program, bounded = shape.program, number_format.bounded
    inline = frozenset({"add", "sub", "mul", "div", "neg", "abs"} if number_format.native else ())
    lines = [f"in_{port} = W[row + at_in_{port} + j]" for port in program.inputs if port not in shape.shared]
    lines += ["over = 0", *statements(program, operation, inline=inline, count=bounded)]
    lines += [f"sound &= {condition}" for condition in soundness(operation, finite=not number_format.fixed)]
    if bounded:
        lines.append("overflows[cell + j] += over")
    for port in program.computed:
        place = f"in_{port}" if port in shape.in_place else f"out_{port}"
        lines.append(f"W[row + at_{place} + j] = {result(program, operation, port)}")
    lines += [f"W[row + at_probe_{name} + j] = {result(program, operation, name)}" for name in shape.probed]
    changed = [name for name in program.registers if not operation.passes(name)]
    for name in changed:
        value, at = result(program, operation, name), f"[at_in_{name} + j]"
        lines.append(f"R{at} = {value}")
        if ranges:
            lines.append(f"low{at} = {value} if {value} < low{at} else low{at}")
            lines.append(f"high{at} = {value} if {value} > high{at} else high{at}")
    if shape.lone and changed:
        targets, values = [f"in_{name}" for name in changed], [result(program, operation, n) for n in changed]
        lines.append(f"{', '.join(targets)} = {', '.join(values)}")
    return lines
