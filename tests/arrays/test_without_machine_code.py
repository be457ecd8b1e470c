"""Where memory may not be made executable, everything but `engine="compiled"` gives the same bits.

The tests run this file as a script, in a process that has given up that right.
"""

import ctypes
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_equal

PR_SET_MDWE = 65
REFUSE_EXEC_GAIN = 1
UNSUPPORTED = 77


def results():
    """Figures of work that is large enough for each part to want machine code."""
    from arrays import LinearArray, TriangularArray, fit, serial

    random = np.random.default_rng(0)
    rows = random.normal(size=(800, 8))
    run = TriangularArray(8).run(np.tile(rows, (4, 1)))
    figures = {
        "triangle": (run.factor, run.steps, bool(run.check())),
        "linear": LinearArray(8).run(rows[:20]).factor,
        "shared": TriangularArray(8).run(rows[:20], processors=3).steps,
        "serial": serial.update(serial.update(np.eye(8), rows), rows[0]),
    }

    trend = np.arange(300.0)[:, None] + rows[:300, :2]
    gaps = rows[:120, :3] * (np.arange(120) % 40 < 25)[:, None]
    fits = {
        "trend": fit(trend, rows[:300, 2:4], window=20, intercept=True),
        "complex": fit(trend + 1j * rows[:300, 4:6], rows[:300, 2], window=20, intercept=True),
        "singular": fit(gaps, rows[:120, 3], window=10),
        "tiny": fit(1e-145 * rows[:60, :2], rows[:60, 2], window=10),
        "narrow": fit(rows[:60, :2], rows[:60, 2], window=10, format="float16"),
        "dropped": fit(rows[:30, :2], rows[:30, 2], drop=[3, 4]),
    }
    for name, result in fits.items():
        history = result.history
        figures[name] = (history.coefficients, history.digits, result.rebuild_rows, result.steps, result.warnings)
    return run.engine, figures


def hardened_main():
    if ctypes.CDLL(None).prctl(PR_SET_MDWE, *map(ctypes.c_ulong, (REFUSE_EXEC_GAIN, 0, 0, 0))):
        sys.exit(UNSUPPORTED)
    from arrays import TriangularArray
    from systolic import InputError

    with pytest.raises(InputError, match=r"may not make memory executable\. Use the engine auto or event"):
        TriangularArray(2).run(np.eye(2), engine="compiled")
    pickle.dump(results(), sys.stdout.buffer)


@pytest.mark.skipif(sys.platform != "linux", reason="prctl is Linux's")
def test_a_hardened_process_gets_the_same_bits():
    process = subprocess.run([sys.executable, __file__], capture_output=True, check=False)
    if process.returncode == UNSUPPORTED:
        pytest.skip("this kernel has no PR_SET_MDWE")
    assert process.returncode == 0, process.stderr.decode()
    hardened_engine, hardened = pickle.loads(process.stdout)
    engine, expected = results()
    assert (hardened_engine, engine) == ("event", "compiled")
    assert_equal(hardened, expected)


if __name__ == "__main__":
    hardened_main()
