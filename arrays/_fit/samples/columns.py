"""The columns of a fit: how many there are, and what they are called."""

from __future__ import annotations

from dataclasses import dataclass

from ..settings import Settings


@dataclass(frozen=True)
class Columns:
    """What the first samples fix, and all later samples must match."""

    x_count: int  # the columns of x, before taps and the intercept are added
    targets: int  # the columns of y
    autoregressive: bool  # whether x is None, which with taps stands for y's own past
    is_complex: bool
    x_labels: list[str] | None  # as the first samples that had any gave them
    y_labels: list[str] | None
    names: list[str]  # of the coefficients
    target_names: list[str]  # empty for a single target
    lead: int  # how many samples only fill the taps, before the first whole row

    @property
    def width(self) -> int:
        return len(self.names)

    @classmethod
    def of(
        cls,
        settings: Settings,
        *,
        x_count: int,
        targets: int,
        autoregressive: bool,
        is_complex: bool,
        x_labels: list[str] | None,
        y_labels: list[str] | None,
    ) -> Columns:
        """Name the columns after the caller's first x and y."""
        if settings.names:
            names = list(settings.names)
        elif autoregressive:
            names = y_labels or _default_names("y", x_count)
        else:
            names = x_labels or _default_names("x", x_count)
        # Without taps, x None has no columns, whatever y's are called.
        names = names[:x_count]

        lead = 0
        if settings.taps:
            first_lag = 1 if autoregressive else 0
            lags = range(first_lag, first_lag + settings.taps)
            names = [_lagged(name, lag) for name in names for lag in lags]
            lead = lags[-1]
        if settings.intercept:
            names = ["intercept", *names]

        target_names = []
        if targets > 1:
            target_names = y_labels or _default_names("y", targets)
        return cls(
            x_count=x_count,
            targets=targets,
            autoregressive=autoregressive,
            is_complex=is_complex,
            x_labels=x_labels,
            y_labels=y_labels,
            names=names,
            target_names=target_names,
            lead=lead,
        )


def _default_names(letter: str, count: int) -> list[str]:
    """Names for columns without labels: x1, x2, …, or for a single column just x."""
    return [letter] if count == 1 else [f"{letter}{number}" for number in range(1, count + 1)]


def _lagged(name: str, lag: int) -> str:
    return f"{name}[t-{lag}]" if lag else f"{name}[t]"
