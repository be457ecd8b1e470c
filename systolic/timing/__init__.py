"""When things happen: latencies, dependences, the clock, loops, queues, schedules and shared processors.

This layer computes no value. A firing starts as soon as the values that it reads have arrived and its cell is free,
and neither depends on what the values are. Or it starts when a schedule says.
"""

from ._clock import Clock
from ._dependences import Cause, Dependences, dependences_of
from ._longest_path import MAX_GRAPH_FIRINGS, longest_path, longest_path_by_bursts
from ._paths import OPERATORS
from ._pipeline import Pipeline, pipeline_of
from ._queues import peak_queues
from ._run_clock import RunClock
from ._schedule import Position, Schedule
from ._schedule_options import LEAST, ScheduleOptions
from ._scheduling import violations_of, waiting_values
from ._sharing import MAPPINGS, Sharing, assign_processors, sharing_of
from ._timetable import Timetable
from ._timing import Burst, Timing, TimingOptions, checked_channels, timing_of
from ._unbuildable import unbuildable

__all__ = [
    "LEAST", "MAPPINGS", "MAX_GRAPH_FIRINGS", "OPERATORS", "Burst", "Cause", "Clock", "Dependences", "Pipeline",
    "Position", "RunClock", "Schedule", "ScheduleOptions", "Sharing", "Timetable", "Timing", "TimingOptions",
    "assign_processors", "checked_channels", "dependences_of", "longest_path", "longest_path_by_bursts", "peak_queues",
    "pipeline_of", "sharing_of", "timing_of", "unbuildable", "violations_of", "waiting_values",
]  # fmt: skip
