"""What an array is. This layer knows nothing of running it.

A `Program` is what a cell does in one firing, traced from a Python function into a graph of `Value`s. `Wiring` joins
cells into a `Design`. A `Datapath` is that design rewritten for one run's formats and complex data. A `Wave` is the
firings that one row causes in a design, with the values that pass between them.
"""

from ._complex import in_parts, part_names
from ._constants import Constant
from ._datapath import Datapath, datapath_of, without_formats
from ._design import Design, Links, Script, Side, Stream, programs_for, programs_in
from ._equations import Equation, equations, labels, recurrence
from ._expression import CONDITIONS, Place, Value, needed, normalized, require, restored, sqrt, where
from ._firings import Transfers
from ._graph import Indices, fronts, generation_of, spans
from ._program import COUNTED, FLAG, Operation, Program, by_flag
from ._tracing import cell
from ._unrolling import SEEN, Passes, Unrolled, unrolled
from ._wave import Wave, Waves, distinct_waits, waves_of
from ._wiring import Wiring

__all__ = [
    "CONDITIONS", "COUNTED", "FLAG", "SEEN", "Constant", "Datapath", "Design", "Equation", "Indices", "Links",
    "Operation", "Passes", "Place", "Program", "Script", "Side", "Stream", "Transfers", "Unrolled", "Value", "Wave",
    "Waves", "Wiring", "by_flag", "cell", "datapath_of", "distinct_waits", "equations", "fronts", "generation_of",
    "in_parts", "labels", "needed", "normalized", "part_names", "programs_for", "programs_in", "recurrence", "require",
    "restored", "spans", "sqrt", "unrolled", "waves_of", "where", "without_formats",
]  # fmt: skip
