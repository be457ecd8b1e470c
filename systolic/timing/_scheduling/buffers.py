"""How many values a schedule keeps waiting between firings."""

from collections.abc import Iterable

import numpy as np

from ...model import Transfers
from .._clock import Clock
from .._schedule import Schedule


def waiting_values(clock: Clock, schedule: Schedule, links: Iterable[Transfers]) -> int:
    """The most values that wait on these links in one step, once the array is full.

    A value waits from the step in which its writer's latency ends until the step before it is read. A wait of
    q periods and r steps keeps q values waiting in every step, and one more in r steps of each period.
    """
    period = schedule.period
    always = 0
    # By step within two periods, so that a wait can run past the end of the first: how many more wait than before.
    changes = np.zeros(2 * period, np.intp)
    for transfers in links:
        arrival = schedule.offset[transfers.writers] + clock.latency[transfers.writers] + transfers.delay
        read = schedule.offset[transfers.readers] + transfers.lag * clock.timing.channels * period
        whole_periods, rest = np.divmod(np.maximum(read - arrival, 0), period)
        always += int(whole_periods.sum())
        np.add.at(changes, arrival % period, 1)
        np.add.at(changes, arrival % period + rest, -1)
    by_step = np.cumsum(changes).reshape(2, period).sum(axis=0)
    return always + int(by_step.max())
