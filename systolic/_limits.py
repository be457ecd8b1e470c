"""Sizes past which work is refused at once, rather than after memory has run out."""

MAX_ORDER = 2048
MAX_FILE_BYTES = 4 * 2**30
MAX_VALUES = 500_000_000
MAX_TRACE_FIRINGS = 300_000
MAX_LATENCY = 1_000_000
