"""The share of one-line mistakes in a block with AXI4-Stream ports that `--verify` catches. It needs Verilator.

    python benchmarks/block_mutants.py [--mutants 100] [--seed 1] [--episodes 300] [DESIGN ...]

The mutants, and the words *caught*, *missed* and *alike*, are those of mutants.py. Here only the logic around the cells
is changed, and a mutant is caught if either testbench fails. The random host of block_mutants.v sees the beats of each
stream in their order, whether a stalled beat holds still, and whether calm traffic is taken at the reported period.
"""

import argparse
import json
import random
import re
import subprocess
import sys
from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory
from typing import NamedTuple

from mutants import all_mutants, compile_bench, first_line, switchable

from systolic.numbers import parse_format

FOLDED = "--op-latency add=1,mul=1,div=2,sqrt=2 --period least --algorithm pan-hy"
DESIGNS = {
    "factor": "--n 3 --format q4.6 --axi --max-downdates 2",
    "folded-residual": f"--n 4 --format q4.6 --residual --targets 2 --forget 0.9 {FOLDED}",
    "folded-channels": f"--n 3 --format q4.6 --residual --channels 3 --max-downdates 3 {FOLDED}",
    "dma-channels": "--n 3 --format q4.6 --solve --dma --channels 2",
}
PATIENCE = 200  # cycles; more than any of those designs takes for a result
WORD_BITS = 16
# The text of a module, and of the comments above it.
MODULE = re.compile(r"(?P<comments>(^//.*\n)*)^module (?P<name>\w+)(?s:.*?)^endmodule\n", re.MULTILINE)


class HostAction(IntEnum):
    """What a line of the traffic tells the host to do."""

    RESET = 0  # the value has the habits of stalling, and tlast says whether the beats that follow count
    BEAT = 1
    START_CLOCK = 2
    DEADLINE = 3  # at most so many cycles may have passed since the clock was started
    DRAIN = 4


class HostLine(NamedTuple):
    order: HostAction
    value: int = 0
    user: int = 0
    last: int = 0


class RandomEpisodes:
    """Random traffic for a block of real words, in *episodes* that each begin with a reset."""

    def __init__(self, report: dict) -> None:
        self._report = report
        self._is_dma = "s_axis_tuser" not in report["ports"]
        self._bits = parse_format(report["format"]).bits
        self._chance = random.Random(0)

    def episode(self) -> list[HostLine]:
        """Most episodes are wild and run to their end. Some are calm, and some are cut short by the next reset."""
        chance = self._chance
        kind = chance.random()
        if kind < 0.1:
            return [HostLine(HostAction.RESET, last=True), *self._calm_beats(), HostLine(HostAction.DRAIN)]
        habits = sum(chance.choice([0, 0, 4, 14]) << shift for shift in (0, 4, 8))
        beats = list(self._wild_beats())
        if kind < 0.3:
            return [HostLine(HostAction.RESET, habits), *beats[: chance.randrange(len(beats))]]
        return [HostLine(HostAction.RESET, habits, last=True), *beats, HostLine(HostAction.DRAIN)]

    def _wild_beats(self) -> Iterator[HostLine]:
        chance = self._chance
        n = self._report["n"]
        downdates, restarts, requests = (chance.choice(shares) for shares in ([0, 0.3], [0, 0.05, 0.3], [0.1, 0.6]))
        size = chance.choice([self._bits - 3, self._bits - 3, self._bits - 1])
        for _ in range(chance.randint(1, 30)):
            is_downdate = chance.random() < downdates
            user = is_downdate | (chance.random() < restarts) << 1
            asks = chance.random() < requests
            # Most downdates are small, so that they can be made.
            bits = size - 4 * (is_downdate and chance.random() < 0.9)
            count = n
            if self._is_dma:
                count = n * chance.randrange(5) + (chance.randrange(n) if chance.random() < 0.1 else 0)
                yield HostLine(HostAction.BEAT, user | asks << 2, last=count == 0)
            for position in range(count):
                # Only a row's first tuser and its last tlast may matter.
                is_last = position == count - 1
                yield HostLine(
                    HostAction.BEAT,
                    self._word(WORD_BITS - 1 if chance.random() < 0.003 else bits),
                    user if position == 0 else chance.randrange(4),
                    is_last if self._is_dma else asks if is_last else chance.random() < 0.1,
                )

    def _calm_beats(self) -> Iterator[HostLine]:
        """Yield rows with a request in every result period. After the first request, they must not be held up."""
        report = self._report
        rows = report["result_period"] * (report["channels"] if self._is_dma else 1)
        beats = rows * report["n"]
        requests = 6
        for request in range(requests):
            if self._is_dma:
                yield HostLine(HostAction.BEAT, 4)
            for position in range(beats):
                yield HostLine(HostAction.BEAT, self._word(self._bits - 4), last=position == beats - 1)
            if request == 0:
                yield HostLine(HostAction.START_CLOCK)
        yield HostLine(
            HostAction.DEADLINE, (requests - 1) * (rows * report["period"] + self._is_dma) + report["period"]
        )

    def _word(self, bits: int) -> int:
        return self._chance.randint(-(2**bits), 2**bits - 1) % 2**WORD_BITS


def without_comments(text: str) -> str:
    return re.sub(r"//.*|/\*.*\*/|\(\* .* \*\)", "", text)


class BlockBench:
    """A block's mutants, compiled in `folder` with both its testbenches and with the random host."""

    def __init__(self, options: str, count: int, seed: int, folder: Path) -> None:
        self.folder = folder
        command = [sys.executable, "-m", "systolic", "verilog", *options.split(), "--folder", folder, "--json"]
        self.report = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        self.text = ""  # of the modules that are changed
        self._arithmetic = ""
        for module in MODULE.finditer((folder / "systolic_array.v").read_text()):
            if re.match(r"// \w+ cell\b", module["comments"]) or module["name"].endswith(("_divide", "_root")):
                self._arithmetic += module.group()
            else:
                self.text += without_comments(module.group())
        candidates = list(all_mutants(self.text))
        self.candidates = len(candidates)
        self.mutants = sorted(random.Random(seed).sample(candidates, min(count, len(candidates))))
        self.numbers = range(1, len(self.mutants) + 1)

    def compile(self) -> None:
        ports = self.report["ports"]
        host = Template(Path(__file__).with_suffix(".v").read_text(encoding="ascii")).substitute(
            orders=", ".join(f"{order.name} = {order.value}" for order in HostAction),
            patience=PATIENCE,
            dma=int("s_axis_tuser" not in ports),
            connections=", ".join(f".{name}({name})" for name in ports),
        )
        testbenches = self._testbench("core", "") + self._testbench("streams", "axi/")
        compile_bench(testbenches + host + self._arithmetic + switchable(self.text, self.mutants), self.folder)

    def _testbench(self, name: str, subfolder: str) -> str:
        """Return a testbench under a name of its own, which runs only if that name is given as an option."""
        text = (self.folder / subfolder / "testbench.v").read_text()
        text = text.replace("module testbench", f"module {name}_testbench")
        text = text.replace('"vectors.txt"', f'"{subfolder}vectors.txt"')
        return text.replace("initial begin", f'initial if ($test$plusargs("{name}")) begin')

    def caught(self) -> set[int]:
        testbenches = ("+streams", "+core")
        for testbench in testbenches:
            if "PASS" not in (verdict := first_line(self.folder, 0, testbench)):
                raise RuntimeError(f"The design itself fails: {verdict}")
        return {
            number
            for number in self.numbers
            if not all("PASS" in first_line(self.folder, number, testbench) for testbench in testbenches)
        }

    def seen_at_ports(self, episodes: int) -> set[int]:
        traffic = RandomEpisodes(self.report)
        lines = [line for _ in range(episodes) for line in traffic.episode()]
        (self.folder / "traffic.txt").write_text("".join("{:x} {:x} {:x} {:x}\n".format(*line) for line in lines))
        original = first_line(self.folder, 0, "+host")
        if not re.fullmatch(r"DIGEST \w+ \w+ 0", original):
            raise RuntimeError(f"The design itself hangs, or holds up calm traffic: {original}")
        return {number for number in self.numbers if first_line(self.folder, number, "+host") != original}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("designs", nargs="*", metavar="DESIGN", help=f"any of {', '.join(DESIGNS)}; by default all")
    parser.add_argument("--mutants", type=int, default=100, help="of each design")
    parser.add_argument("--seed", type=int, default=1, help="picks the mutants")
    parser.add_argument("--episodes", type=int, default=300, help="of the random host")
    arguments = parser.parse_args()
    print("| Design | Possible | Made | Alike | Caught | Missed | Caught, and seen by the host |")
    for name in arguments.designs or DESIGNS:
        with TemporaryDirectory(prefix="systolic-") as folder:
            bench = BlockBench(DESIGNS[name], arguments.mutants, arguments.seed, Path(folder))
            bench.compile()
            caught = bench.caught()
            seen = bench.seen_at_ports(arguments.episodes)
        missed = seen - caught
        alike = len(bench.mutants) - len(caught | seen)
        counts = [bench.candidates, len(bench.mutants), alike, len(caught), len(missed), len(caught & seen)]
        print(f"| {name} | {' | '.join(map(str, counts))} |", flush=True)
        for number in sorted(missed):
            print(f"    missed: {bench.mutants[number - 1].description(bench.text)}")


if __name__ == "__main__":
    main()
