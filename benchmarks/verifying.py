"""The time of `systolic verilog --verify` for the folded complex array of 16 entries, beside the unfolded one.

Give the folder of another checkout as the argument, such as a `git worktree` of a release, to time the unfolded array
there. That takes minutes, so without an argument only the folded core is timed.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ARRAY = "--n 16 --complex --algorithm pan-hy --format q7.11 --op-latency add=1,mul=6,sqrt=12,div=14"


def seconds_to_verify(checkout: Path, options: str) -> float:
    """Write the Verilog and verify it, in a fresh process. A design that fails ends the benchmark."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "systolic", "verilog", *options.split(), "--folder", folder, "--verify"]
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        started = time.perf_counter()
        subprocess.run(command, cwd=checkout, env=environment, check=True, capture_output=True)
        return time.perf_counter() - started


def main() -> None:
    folded = seconds_to_verify(Path(__file__).resolve().parent.parent, f"{ARRAY} --period least")
    print(f"Writing and verifying the folded core at n = 16: {folded:.0f} s")
    for folder in sys.argv[1:]:
        unfolded = seconds_to_verify(Path(folder).resolve(), ARRAY)
        print(
            f"The unfolded array in {folder}: {unfolded:.0f} s. The folded core takes {folded / unfolded:.2f} of that."
        )


if __name__ == "__main__":
    main()
