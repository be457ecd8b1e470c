"""Notices samples whose dates do not ascend. A window, taps or forgetting would then run backwards in time."""

from __future__ import annotations

from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import numpy as np

from .reading import Data

# What pandas infers for an index of dates.
_DATE_TYPES = ("datetime64", "datetime", "date", "period")


class DateOrder(NamedTuple):
    """What is known of the dates so far. Only the first date that is out of order gets a warning."""

    last_date: Data = None
    warning: str | None = None

    def after(self, index: Data, before: int) -> DateOrder:
        """What is known after the samples with this pandas index, which follow `before` others."""
        if self.warning:
            return self
        index = _parsed(index)
        if index.inferred_type not in _DATE_TYPES:
            return self
        dated_rows = np.flatnonzero(index.notna())
        dates = index[dated_rows]
        if not len(dates):
            return self
        early = self._first_early(dates)
        if early is None:
            return DateOrder(dates[-1])
        warning = (
            f"The dates are not in ascending order: row {before + dated_rows[early] + 1:,} ({dates[early]}) is "
            "earlier than the one before. The fit takes the rows as they come, so sort them with the oldest first."
        )
        return DateOrder(dates[-1], warning)

    def _first_early(self, dates: Data) -> int | None:
        """The position of the first date that is earlier than the date before it."""
        try:
            if self.last_date is not None and dates[0] < self.last_date:
                return 0
            descents = np.flatnonzero(dates[1:] < dates[:-1])
        except TypeError:
            # Dates with and without a time zone have no order.
            return None
        return int(descents[0]) + 1 if len(descents) else None


def _parsed(index: Data) -> Data:
    """An index of ISO dates in text, as `read_csv` leaves them, as dates. Any other index stays as it is."""
    if index.inferred_type == "string":
        with suppress(TypeError, ValueError):
            return type(index)([datetime.fromisoformat(text) for text in index], dtype=object)
    return index
