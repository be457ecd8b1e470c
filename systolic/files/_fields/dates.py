"""Reads cells as dates. Only the order of dates matters, so each becomes a key to sort by."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, Literal

from .words import LETTER

# One way to read some cells: a key for each. The keys are of one type, and compare as the dates do.
Reading = list[Any]
# The order of day, month and year in a date.
_Order = Literal["dmy", "mdy", "ymd"]

# How the months begin in the languages of western Europe. A group's number is its month's.
_MONTH = re.compile(
    rf"""
    \b (?:
        (jan|jän|ene|gen)  | (feb|f[eé]v)     | (m[aä]r|mrt|mrz|maa) | (a[pvb]r)
      | (ma[yigj]|mei)     | (jun|juin|giu)   | (jul|juil|lug)       | (aug|ao[uû]|ago)
      | (se[pt])           | (o[ckut]t)       | (nov)                | (d[eéi][cz])
    ) {LETTER}*
    """,
    re.VERBOSE,
)
# A first word is taken for a weekday if at least two digits follow.
_WEEKDAY = re.compile(rf"^{LETTER}+\.?,? +(?=.*\d.*\d)")
_TIME = re.compile(
    r"""
    (?P<hour>\d\d?) : (?P<minute>\d\d) (?: : (?P<second>\d\d (?:[.,]\d+)?) )?
    [ ]* (?: (?P<half_of_day>[ap]) \.? m \b )?
    .*                                             # such as a time zone
    """,
    re.VERBOSE,
)
_FILLERS = re.compile(
    r"""
      (?<=\d) (st|nd|rd|th|er|t) \b                # as in 21st and 1er, or the T before a time
    | \b (de|of|at) \b
    | [年月日년월일]                                 # year, month and day in Chinese, Japanese and Korean
    """,
    re.VERBOSE,
)
# A quarter, week, month or half of a year, as in 2025-Q1 or W12 2025.
_PERIODS = (
    re.compile(r"(?P<year>\d{4})\W?[qwmh](?P<period>\d\d?)"),
    re.compile(r"[qwmh](?P<period>\d\d?)\W?(?P<year>\d{4})"),
)
_YEAR_AT_END = re.compile(r" \d{4}$")
_BETWEEN_DIGIT_AND_LETTER = re.compile(rf"(?<=\d)(?={LETTER})")
_NEITHER_DIGIT_NOR_PUNCTUATION = re.compile(r"[^\d\s./,'-]")
_DOTTED = re.compile(r"\d+\.\d+\.")
# Years of two digits run from 1969 to 2068, as in POSIX.
_FIRST_SHORT_YEAR = 69


def is_date(cell: str) -> bool:
    return bool(date_readings([cell]))


def date_readings(cells: Sequence[str]) -> list[Reading]:
    """Return each way to read all of these cells as dates. There is none for other text, and two for 01/02/2025."""
    with suppress(ValueError):
        return [[_iso_moment(cell) for cell in cells]]

    day_first = _reading(cells, "dmy")
    if day_first and _DOTTED.match(cells[0]):
        return [day_first]  # those who write 01.02.2025 put the day first
    readings = [reading for reading in (day_first, _reading(cells, "mdy")) if reading]
    if readings:
        return readings
    # 25/03/21 starts with its year only if nothing else fits.
    year_first = _reading(cells, "ymd")
    return [year_first] if year_first else []


def _iso_moment(cell: str) -> datetime:
    """Read ISO 8601. A moment without a time zone is put in UTC, so that it can be compared with any other."""
    moment = datetime.fromisoformat(cell)
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _reading(cells: Sequence[str], order: _Order) -> Reading | None:
    """Return the cells' keys with day, month and year in this order, or None if any cell is then no date."""
    try:
        return [_key(cell.lower(), order) for cell in cells]
    except ValueError:
        return None


def _key(text: str, order: _Order) -> tuple[float, ...]:
    """Return the numbers of a date, from the year down. `text` is in lower case. Raise ValueError if it is no date."""
    for pattern in _PERIODS:
        if period := pattern.fullmatch(text):
            return int(period["year"]), int(period["period"])
    time = _TIME.search(text)
    if time is None:
        return _year_month_day(text, order)
    date = text[: time.start()]
    # The date command puts the year after the time.
    if year := _YEAR_AT_END.search(time.group()):
        date += year.group()
    return _year_month_day(date, order) + _hour_minute_second(time)


def _hour_minute_second(time: re.Match[str]) -> tuple[int, int, float]:
    hour = int(time["hour"])
    if time["half_of_day"] == "a":
        hour = hour % 12
    elif time["half_of_day"] == "p":
        hour = hour % 12 + 12
    second = float((time["second"] or "0").replace(",", "."))
    return hour, int(time["minute"]), second


def _year_month_day(text: str, order: _Order) -> tuple[int, int, int]:
    """Read a date without a time. It may lack its day, or its year if the month has a name."""
    text = _FILLERS.sub(" ", text)
    text = _BETWEEN_DIGIT_AND_LETTER.sub(" ", text)  # sets off the month in 21mar2025
    named_month, text = _take_named_month(text)
    text = _WEEKDAY.sub("", text)
    numbers = re.findall(r"\d+", text)
    if not numbers or _NEITHER_DIGIT_NOR_PUNCTUATION.search(text):
        raise ValueError("not a date")

    letters = _meaning_of_numbers(numbers, order, month_is_named=named_month is not None)
    parts = dict(zip(letters, map(int, numbers), strict=True))
    year = parts.get("y", 0)
    month = named_month or parts["m"]
    day = parts.get("d", 1)
    if not (1 <= month <= 12 and 1 <= day <= 31 and (year < 100 or 1000 <= year <= 9999)):
        raise ValueError("not a date")
    if year < 100:
        year += 2000 if year < _FIRST_SHORT_YEAR else 1900
    return year, month, day


def _take_named_month(text: str) -> tuple[int | None, str]:
    """Return the number of the month that a text names, if any, and the text without that name."""
    matches = list(_MONTH.finditer(text))
    if not matches:
        return None, text
    # An earlier match is a weekday, such as mardi.
    month = matches[-1]
    return month.lastindex, text[: month.start()] + " " + text[month.end() :]


def _meaning_of_numbers(numbers: list[str], order: _Order, *, month_is_named: bool) -> str:
    """Return a letter for each number of a date: y, m or d. Raise ValueError if the numbers cannot make a date."""
    letters: str = "ymd" if len(numbers[0]) == 4 else order
    if month_is_named:
        letters = letters.replace("m", "")
    if len(numbers) == len(letters):
        return letters

    is_one_short = len(numbers) == len(letters) - 1
    has_full_year = any(len(number) == 4 for number in numbers)
    if not is_one_short or not (month_is_named or has_full_year):
        raise ValueError("not a date")
    # Mar 25 is the 25th of March where the month comes first, and elsewhere March 2025.
    if month_is_named and len(numbers[0]) < 4 and order == "mdy":
        return letters.replace("y", "")
    return letters.replace("d", "")
