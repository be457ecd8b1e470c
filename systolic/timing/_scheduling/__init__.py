"""Two ways to make a `Schedule`, by folding and by projection, and the check of any schedule.

A fold lines the cells up in four ways, and cuts each line into equal shares, one for each processor. It takes the way
that gives the processors' inputs the fewest different sources, which on the triangle is along the diagonals. `placing`
then gives each firing its step, and firings with the longest way still to go choose first. If that takes more
processors than the firings need, `exact` looks for fewer.
"""

from .._clock import Clock
from .._schedule import Schedule
from .._schedule_options import ScheduleOptions
from .buffers import waiting_values
from .fold import folded
from .projection import projected
from .validity import violations_of

__all__ = ["schedule_of", "violations_of", "waiting_values"]


def schedule_of(clock: Clock, options: ScheduleOptions) -> Schedule:
    """Schedule the array that `clock` times with a processor per cell, or refuse with the reason."""
    if options.projection is None:
        return folded(clock, options.period)
    return projected(clock, options.projection, options.period)
