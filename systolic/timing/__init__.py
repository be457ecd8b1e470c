"""When things happen: latencies, the clock, the longest path, loops and folding. It computes no value."""

from ._clock import Clock
from ._dependence import MAX_GRAPH_FIRINGS, longest_path, longest_path_by_bursts
from ._folding import MAPPINGS, Folding, assign_processors, folding_of
from ._loops import unbuildable
from ._paths import OPERATORS
from ._pipeline import Pipeline, pipeline_of
from ._queues import peak_queues
from ._run_clock import RunClock
from ._timetable import Timetable
from ._timing import Burst, Timing, TimingOptions, checked_channels, timing_of

__all__ = [
    "MAPPINGS", "MAX_GRAPH_FIRINGS", "OPERATORS", "Burst", "Clock", "Folding", "Pipeline", "RunClock", "Timetable",
    "Timing", "TimingOptions", "assign_processors", "checked_channels", "folding_of", "longest_path",
    "longest_path_by_bursts", "peak_queues", "pipeline_of", "timing_of", "unbuildable",
]  # fmt: skip
