"""The proof that a design matches its run: a testbench, and the vectors that it reads.

`recording.py` has the simulator's values, and `probes.py` says where in the design each must appear. `vectors.py`
joins the two, cycle by cycle, in the format of `events.py`; `state.py` adds what the ports show of the registers.
`testbench.py` writes the Verilog that plays the vectors.
"""

from .probes import Probes
from .recording import RecordedValues, check_vectors
from .testbench import testbench_text
from .vectors import Vectors

__all__ = ["Probes", "RecordedValues", "Vectors", "check_vectors", "testbench_text"]
