"""The share of one-line mistakes in a written design that the seeded vectors catch. It needs Verilator.

    python benchmarks/mutants.py [--mutants 200] [--seed 1] [--cycles 300000] [DESIGN ...]

A *mutant* is the design with one change to an operator, comparison, constant, bit select or condition. Widths and
parameters are not changed. All the mutants of a design are compiled into one program, in which a number picks one.

A mutant is *caught* if the testbench fails. One that is not caught is *missed* if the random host of `mutants.v`, which
shares nothing with the vectors, sees other values on the ports than with the original design. The rest are *alike*.
That is no proof of equivalence: a difference that is too rare for the random host goes uncounted, the more so the wider
the words are. To show how keen that host is, the table also says how many of the caught mutants it sees.
"""

import argparse
import random
import re
import subprocess
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from arrays import CholeskyRun, LinearArray, TriangularArray
from arrays.hardware import seeded_rows, seeded_trials
from systolic.verilog._core import Core, build_core


class Design(NamedTuple):
    n: int
    algorithm: str
    options: dict[str, Any]
    is_complex: bool = False
    is_linear: bool = False


PIPELINED = {"add": 1, "mul": 1, "div": 2, "sqrt": 2}
DESIGNS = {
    # The trials were tuned on these two, with seed 0.
    "pan-hy": Design(2, "pan-hy", {"format": "q3.5", "op_latency": PIPELINED}),
    "folded-mixed": Design(3, "mixed", {"format": "q4.6", "period": 3}),
    # These were only measured.
    "complex-chambers": Design(2, "chambers", {"format": "q3.6", "channels": 2}, is_complex=True),
    "folded-sqrt-free": Design(3, "sqrt-free", {"format": "q4.5", "period": "least", "op_latency": PIPELINED}),
    "folded-wide-pan-hy": Design(4, "pan-hy", {"format": "q7.11", "period": 4}),
    "linear-linpack": Design(2, "linpack", {"format": "q4.6"}, is_linear=True),
}

OTHER_OPERATORS = {
    "+": ["-"],
    "-": ["+"],
    "*": ["+"],
    "&": ["|"],
    "|": ["&"],
    "^": ["|"],
    "&&": ["||"],
    "||": ["&&"],
    "~": [""],
    "!": [""],
    "==": ["!="],
    "!=": ["=="],
    "<": ["<=", ">"],
    "<=": ["<", ">"],
    ">": [">=", "<"],
    ">=": [">", "<"],
}
TOKEN = re.compile(
    r"""(?P<width>\d+)'(?P<sign>s?)(?P<base>[bdh])(?P<digits>[0-9a-fA-F]+)
    | (?P<vector>\w+)\[(?P<top>\d+)(?::(?P<bottom>\d+))?\]
    | \[[^\]]*\] | \{[\w+*-]+\{ | <<+ | >>+    # other indices, counts of repetitions and shifts stay as they are
    | (?P<number>\b\d+\b)
    | (?P<condition>\b\w+(?=\s+\?))
    | \w+
    | (?P<operator>&& | \|\| | [=!<>]= | [-+*&|^~!<>])""",
    re.VERBOSE,
)
BASES = {"b": 2, "d": 10, "h": 16}
# Most differences show early, so the random host first runs for only a part of its cycles.
FIRST_TRY = 1 / 30


class Span(NamedTuple):
    start: int
    stop: int


class Mutant(NamedTuple):
    """A change within an expression. It keeps the expression's width and sign, so a choice between the two is exact."""

    expression: Span
    changed: Span
    replacement: str

    def applied(self, text: str, within: Span) -> str:
        return text[within.start : self.changed.start] + self.replacement + text[self.changed.stop : within.stop]

    def description(self, text: str) -> str:
        line = Span(text.rfind("\n", 0, self.changed.start) + 1, text.find("\n", self.changed.stop))
        marked = self._replace(replacement=f"«{text[slice(*self.changed)]} → {self.replacement}»")
        return marked.applied(text, line).strip()


def closing(text: str, opening: int) -> int:
    """Return the place of the bracket that closes the one at `opening`."""
    depth = 0
    for place in range(opening, len(text)):
        depth += (text[place] in "([{") - (text[place] in ")]}")
        if depth == 0:
            return place
    raise ValueError("A bracket is never closed.")


def expressions(text: str) -> Iterator[Span]:
    """Yield what is assigned, the condition of each `if`, and each concatenation that goes into a module."""
    landmark = re.compile(
        r"(?P<fixed>(localparam|wire unused)\b[^;]*;)|(?P<assigned> <?=\s)|(?P<test>\bif \()"
        r"|(?P<header>(\bfor |#)\()|(?P<joined>\(clk,\s+\{)"
    )
    place = 0
    while found := landmark.search(text, place):
        place = found.end()
        if found["assigned"]:
            place = text.index(";", place)
            yield Span(found.end(), place)
        elif not found["fixed"]:
            place = closing(text, place - 1)
            if found["joined"]:
                yield Span(found.end() - 1, place + 1)
            elif found["test"] and not text.startswith(") begin :", place):  # a named block is generated
                yield Span(found.end(), place)


def replacements(text: str, token: re.Match[str]) -> Iterator[str]:
    """Yield what a token may be changed to."""
    if token["operator"]:
        yield from OTHER_OPERATORS[token["operator"]]
    elif token["digits"]:
        value = int(token["digits"], BASES[token["base"]])
        yield f"{token['width']}'{token['sign']}h{value ^ 1:x}"
    elif token["number"]:
        yield str(int(token["number"]) ^ 1)
    elif token["condition"]:
        yield f"!{token['condition']}"
        yield f"({token['condition']} & 1'b0)"
    elif token["vector"]:
        declared_tops = re.findall(rf"\[(\d+):0\] +{token['vector']}\b(?! \[)", text[: token.start()])
        bits = [int(bit) for bit in (token["top"], token["bottom"]) if bit]
        shift = -1 if bits[-1] > 0 else 1
        if declared_tops and bits[0] + shift <= int(declared_tops[-1]):
            yield f"{token['vector']}[{':'.join(str(bit + shift) for bit in bits)}]"


def all_mutants(text: str) -> Iterator[Mutant]:
    """Yield every mutant of a design that has no comments."""
    for expression in expressions(text):
        for token in TOKEN.finditer(text, *expression):
            for replacement in replacements(text, token):
                yield Mutant(expression, Span(*token.span()), replacement)
        if text.endswith("if (", 0, expression.start):
            condition = text[slice(*expression)]
            yield Mutant(expression, expression, f"!({condition})")
            yield Mutant(expression, expression, "1'b0")


def switchable(text: str, mutants: list[Mutant]) -> str:
    """Return a design that is mutant k, from 1, while `bench.mutant` is k. The mutants are in the text's order."""
    pieces = []
    place = 0
    for expression, numbered in groupby(enumerate(mutants, start=1), lambda pair: pair[1].expression):
        pieces.append(text[place : expression.start])
        pieces += [f"bench.mutant == {number} ? ({mutant.applied(text, expression)}) : " for number, mutant in numbered]
        pieces.append(f"({text[slice(*expression)]})")
        place = expression.stop
    return "".join(pieces) + text[place:]


def random_host_text(core: Core) -> str:
    ports = core.top.ports
    widths = {port.signal.name: port.signal.width for port in core.top.module.ports}
    row = ports.inputs["x"]
    names = {"r": "shown", "read_data": "shown", "read_address": "address"}
    names |= {"show_channel": "channel", "read_channel": "channel"}
    return Template(Path(__file__).with_suffix(".v").read_text(encoding="ascii")).substitute(
        words=len(row.fields),
        width=row.fields[0].width,
        shown_width=widths["r" if ports.read is None else "read_data"],
        addresses=1 if ports.read is None else len(ports.read.entries),
        channels=core.plan.channels,
        loading=core.top.reset_cycles,
        connections=", ".join(f".{name}({names.get(name, name)})" for name in widths),
    )


def compile_bench(source: str, folder: Path) -> None:
    """Compile Verilog whose top module is `bench`."""
    (folder / "bench.v").write_text(source, encoding="ascii")
    command = ["verilator", "--binary", "--timing", "-Wno-fatal", "-Wno-lint", "--top-module", "bench", "bench.v"]
    command += ["-MAKEFLAGS", "VM_PARALLEL_BUILDS=0 OPT_FAST=-O1 OPT_GLOBAL=-O0"]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def first_line(folder: Path, mutant: int, *options: str) -> str:
    """Run a mutant of the compiled bench, where 0 is the original design, and return the first line that it prints."""
    command = [str(folder / "obj_dir" / "Vbench"), f"+mutant={mutant}", "+verilator+error+limit+9", *options]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as bench:
        line = bench.stdout.readline()
        bench.kill()
    return line.rstrip()


class Bench:
    """A design's mutants, compiled in `folder` with the design's testbench and with the random host."""

    def __init__(self, design: Design, count: int, seed: int, folder: Path) -> None:
        self.design = design
        self.folder = folder
        self.array = (LinearArray if design.is_linear else TriangularArray)(design.n, design.algorithm)
        channels = design.options.get("channels", 1)
        rows, flags = seeded_rows(design.n, channels, design.options["format"], is_complex=design.is_complex)
        self.run = self.array.run(rows, flags, **design.options)
        self.core = build_core(self.run, "systolic_array")
        self.text = re.sub(r"//.*|/\*.*\*/", "", self.core.design_text())
        candidates = list(all_mutants(self.text))
        self.mutants = sorted(random.Random(seed).sample(candidates, min(count, len(candidates))))
        self.numbers = range(1, len(self.mutants) + 1)

    def compile(self) -> None:
        testbench = self.core.testbench_text().replace("initial begin", 'initial if (!$test$plusargs("cycles")) begin')
        compile_bench(testbench + random_host_text(self.core) + switchable(self.text, self.mutants), self.folder)

    def trials(self) -> list[CholeskyRun]:
        design = self.design
        return seeded_trials(self.array, is_complex=design.is_complex, factor=None, **design.options)

    def caught(self, trials: list[CholeskyRun]) -> set[int]:
        """Return the mutants that fail the vectors of the seeded rows and of these trials."""
        (self.folder / "vectors.txt").write_text("".join(self.core.vectors().text(trials)), encoding="ascii")
        if "PASS" not in first_line(self.folder, 0):
            raise RuntimeError(f"The design itself fails: {first_line(self.folder, 0)}")
        return {number for number in self.numbers if "FAIL" in first_line(self.folder, number)}

    def seen_at_ports(self, cycles: int) -> set[int]:
        """Return the mutants in which the random host sees a difference."""
        seen: set[int] = set()
        for length in (int(cycles * FIRST_TRY), cycles):
            option = f"+cycles={length}"
            original = first_line(self.folder, 0, option)
            if "DIGEST" not in original:
                raise RuntimeError(f"The random host did not finish: {original}")
            seen |= {
                number
                for number in self.numbers
                if number not in seen and first_line(self.folder, number, option) != original
            }
        return seen


def report(name: str, bench: Bench, cycles: int) -> None:
    """Print a design's row of the table, and below it the mutants that are missed."""
    seen = bench.seen_at_ports(cycles)
    caught_by_rows = bench.caught([])
    caught = bench.caught(bench.trials())
    changing = caught | seen
    shares = [f"{len(numbers)} ({len(numbers) / len(changing):.0%})" for numbers in (caught_by_rows, caught)]
    alike = len(bench.mutants) - len(changing)
    print(f"| {name} | {alike} | {len(changing)} | {' | '.join(shares)} | {len(caught & seen)} |", flush=True)
    for number in sorted(seen - caught):
        print(f"    missed: {bench.mutants[number - 1].description(bench.text)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("designs", nargs="*", metavar="DESIGN", help=f"any of {', '.join(DESIGNS)}; by default all")
    parser.add_argument("--mutants", type=int, default=200, help="of each design")
    parser.add_argument("--seed", type=int, default=1, help="picks the mutants")
    parser.add_argument("--cycles", type=int, default=300_000, help="of the random host")
    arguments = parser.parse_args()
    print("| Design | Alike | Caught or missed | Caught without trials | Caught | Caught, and seen by the host |")
    for name in arguments.designs or DESIGNS:
        with TemporaryDirectory(prefix="systolic-") as folder:
            bench = Bench(DESIGNS[name], arguments.mutants, arguments.seed, Path(folder))
            bench.compile()
            report(name, bench, arguments.cycles)


if __name__ == "__main__":
    main()
