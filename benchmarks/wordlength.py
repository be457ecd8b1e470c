"""The word-length study of 48 complex rows of 16 in fixed point, beside the same study in another checkout.

Give that checkout's folder as the argument, such as a `git worktree` of a release. Without it, only times are shown.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ALGORITHMS = ("mixed", "hyperbolic", "sqrt-free", "cordic")
STUDY = """
import sys, time
import numpy as np
from arrays.studies import wordlength

random = np.random.default_rng(0)
rows = random.normal(size=(48, 16)) + 1j * random.normal(size=(48, 16))
for algorithm in sys.argv[1:]:
    started = time.process_time()
    results = wordlength(rows, algorithms=[algorithm], families=["fixed"], workers=1)
    print(time.process_time() - started, results[0].smallest.format, results[0].smallest.error)
"""


class Study(NamedTuple):
    seconds: list[float]  # of the processor, for each algorithm
    answers: list[str]  # the shortest format and its error, for each algorithm


def study_in(checkout: Path) -> Study:
    """Run the study in a fresh process, with an empty cache of machine code."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPATH": str(checkout), "SYSTOLIC_CACHE": cache}
        command = [sys.executable, "-c", STUDY, *ALGORITHMS]
        output = subprocess.check_output(command, cwd=checkout, env=environment, text=True)
    lines = [line.split(maxsplit=1) for line in output.splitlines()]
    return Study([float(seconds) for seconds, _ in lines], [answer for _, answer in lines])


def report(title: str, study: Study) -> None:
    parts = ", ".join(f"{name} {seconds:.1f}" for name, seconds in zip(ALGORITHMS, study.seconds, strict=True))
    print(f"{title}: {sum(study.seconds):.1f} s ({parts})")


def main() -> None:
    ours = study_in(Path(__file__).resolve().parent.parent)
    report("The word-length study", ours)
    for folder in sys.argv[1:]:
        other = study_in(Path(folder).resolve())
        report(f"In {folder}", other)
        if other.answers != ours.answers:
            raise SystemExit("The two studies have different answers.")
        print(f"With the same answers, ours takes {sum(ours.seconds) / sum(other.seconds):.2f}× as long.")


if __name__ == "__main__":
    main()
