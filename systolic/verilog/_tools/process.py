"""Running an outside tool in a scratch folder."""

import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from ...errors import InputError


class Outcome(NamedTuple):
    succeeded: bool
    output: str  # all that the tool printed, on both streams

    @property
    def first_error(self) -> str:
        """The first line that speaks of an error, or else the last line."""
        lines = self.output.strip().splitlines()
        for line in lines:
            if "error" in line.lower():
                return line.strip()
        return lines[-1].strip() if lines else "it printed nothing"


def run_tool(command: Sequence[str], folder: Path) -> Outcome:
    process = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    return Outcome(process.returncode == 0, (process.stdout + process.stderr).decode(errors="replace"))


@contextmanager
def scratch_copy(folder: Path, names: Sequence[str]) -> Iterator[Path]:
    """Yield a temporary folder with copies of some files, so that the tools leave nothing among the user's."""
    with TemporaryDirectory(prefix="systolic-") as scratch:
        for name in names:
            if not (folder / name).is_file():
                raise InputError(f"{folder / name} is gone. Write the Verilog again.")
            shutil.copyfile(folder / name, Path(scratch, name))
        yield Path(scratch)
