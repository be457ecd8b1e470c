"""Hardware from a run: Verilog, the testbench that proves it, and what it costs.

`_export.py` writes the files of a *core*, in which `_core.py` joins the parts. Each uses only those listed before it:

- `_text` writes Verilog: names, signals and modules.
- `_cells` makes a pipelined module of a cell program.
- `_array` plans the array, and writes its top module.
- `_folded` does so for a run with a schedule, whose cells share processors.
- `_proof` writes the testbench and its vectors.
- `_axi` puts AXI4-Stream ports and a solver around a triangle, and writes their proof.
- `_tools` runs the simulators and the synthesis.
"""

from ._axi import StreamOptions
from ._cells import check_multiplier
from ._export import Export, write_verilog, write_with_trials
from ._files import paths_in
from ._proof import check_vectors
from ._refusals import check_firings, check_machine, check_options
from ._tools import Cost, Verification, simulators_for, tool_versions

__all__ = [
    "Cost", "Export", "StreamOptions", "Verification", "check_firings", "check_machine", "check_multiplier",
    "check_options", "check_vectors", "paths_in", "simulators_for", "tool_versions", "write_verilog",
    "write_with_trials",
]  # fmt: skip
