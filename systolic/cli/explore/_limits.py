"""How much work the page takes on. Too many steps are refused after the run, and everything else before it."""

MOST_BYTES = 2**20  # of one request
MOST_UNPACKED_BYTES = 2**22
MOST_N = 32
MOST_ROWS = 200
MOST_CHANNELS = 32
MOST_LATENCY = 64
MOST_PROCESSORS = MOST_N * (MOST_N + 1) // 2
MOST_PERIOD = 1000  # also of an entry of a projection's vectors
MOST_FIRINGS = 12_000
MOST_STEPS = 10_000

# A CORDIC firing, or a complex firing, costs as much to simulate and to draw as so many plain firings.
CORDIC_COST = 6
COMPLEX_COST = 2

# How a message about a limit ends.
ADVICE = "Use less, or systolic run."
