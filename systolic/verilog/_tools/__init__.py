"""The outside tools that simulate and synthesize an exported folder. They know only its files."""

from .synthesize import Cost, cost_of, tool_versions
from .verify import Verification, run_testbench, simulators_for

__all__ = ["Cost", "Verification", "cost_of", "run_testbench", "simulators_for", "tool_versions"]
