"""Running an outside tool in a scratch folder."""

import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from ...errors import InputError

_SECONDS_BETWEEN_LOOKS = 1
# A tool keeps its temporary files where it works. They go with that folder, and their paths have no spaces to trip on.
_TEMPORARY_FOLDERS = {"TMPDIR": os.curdir, "TMP": os.curdir, "TEMP": os.curdir}


class ToolExit(NamedTuple):
    """How a tool ended."""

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


def run_tool(command: Sequence[str], folder: Path, meanwhile: Callable[[], None] | None = None) -> ToolExit:
    """Run a tool to its end, and call `meanwhile` about once a second. A tool that cannot start has failed."""
    name = Path(command[0]).name
    try:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | _TEMPORARY_FOLDERS,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,  # so that the tool and all that it starts are one process group
        )
    except OSError as error:
        return ToolExit(succeeded=False, output=f"{name} could not be started: {error.strerror}")
    with process:
        try:
            output = _all_output(process, meanwhile)
        except BaseException:
            _kill_with_children(process)
            raise
    if process.returncode < 0:
        output += f"\n{name} was ended by a signal ({signal.strsignal(-process.returncode)})"
    return ToolExit(process.returncode == 0, output)


def _kill_with_children(process: subprocess.Popen[bytes]) -> None:
    """End a tool together with the programs that it has started, as Verilator starts make and the compilers."""
    if sys.platform == "win32":
        process.kill()
        return
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)


def _all_output(process: subprocess.Popen[bytes], meanwhile: Callable[[], None] | None) -> str:
    while True:
        try:
            printed, complaints = process.communicate(timeout=_SECONDS_BETWEEN_LOOKS)
        except subprocess.TimeoutExpired:
            if meanwhile:
                meanwhile()
        else:
            return (printed + complaints).decode(errors="replace")


@contextmanager
def scratch_copy(folder: Path, names: Sequence[str]) -> Iterator[Path]:
    """Yield a temporary folder with copies of some files, so that the tools leave nothing among the user's."""
    with TemporaryDirectory(prefix="systolic-") as scratch:
        for name in names:
            if not (folder / name).is_file():
                raise InputError(f"{folder / name} is gone. Write the Verilog again.")
            shutil.copyfile(folder / name, Path(scratch, name))
        yield Path(scratch)
