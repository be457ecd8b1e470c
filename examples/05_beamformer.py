"""Steer eight antennas at a weak signal, and keep a null on a jammer that moves.

This is a generalised sidelobe canceller. Steered at the signal, neighbouring antennas differ only by what comes from
elsewhere. Whatever those seven differences explain of the plain beam is jamming, and the array's residual is the rest.
"""

import numpy as np

from arrays import fit
from viz.charts import Panel, Series, save_chart

antennas = 8
samples = 2000
window = 200
half = samples // 2
look = 10  # the direction of the signal, in degrees
jammer = np.repeat([35, -25], half)  # the direction of the jammer at each sample
random = np.random.default_rng(5)


def steering(degrees):
    """What antennas half a wavelength apart receive from each direction, once steered to `look`."""
    sines = np.sin(np.radians(degrees)) - np.sin(np.radians(look))
    return np.exp(1j * np.pi * np.multiply.outer(sines, np.arange(antennas)))


def noise(*shape):
    """Complex Gaussian noise of power 1."""
    return random.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def decibels(amplitude):
    return 20 * np.log10(np.abs(amplitude))


signal = 1j ** random.integers(4, size=samples)
received = signal[:, None] + 100 * noise(samples, 1) * steering(jammer) + 0.3 * noise(samples, antennas)
plain = np.full(antennas, 1 / antennas)  # the weights of the plain beam
differences = np.diff(np.eye(antennas))

# The ridge is diagonal loading, which keeps the sidelobes low.
result = fit(received @ differences, received @ plain, window=window, ridge=window)
history = result.history
weights = plain - history.coefficients @ differences.T
on_jammer = decibels((weights * steering(jammer[history.rows - 1])).sum(axis=1))
print(f"{result.run.cells} complex cells, {result.steps:,} steps; check {result.check()}")

angles = np.linspace(-90, 90, 1801)
patterns = []
for row in (half, samples):
    solution = row - window  # the place in the history of the window that ends at this row
    direction = jammer[row - 1]
    wanted = signal[:row][-500:]
    adaptive_error = np.std(history.residual[: solution + 1][-500:] - wanted)
    plain_error = np.std(received[:row][-500:] @ plain - wanted)
    print(
        f"Jammer at {direction:3}°: a null of {on_jammer[solution]:.0f} dB. Beside the signal, "
        f"{decibels(adaptive_error):.0f} dB is left, where the plain beam leaves {decibels(plain_error):+.0f} dB."
    )
    assert on_jammer[solution] < -40
    assert np.isclose(weights[solution] @ steering(look), 1)
    patterns.append(Series(f"jammer at {direction}°", angles, decibels(steering(angles) @ weights[solution])))

patterns.append(Series("plain beam", angles, np.maximum(decibels(steering(angles) @ plain), -60), "dashed"))
following = Series("", history.rows, on_jammer)
panels = [
    Panel(f"Beam pattern, steered to {look}°", "direction in degrees", "gain in dB", patterns),
    Panel(f"Gain on the jammer, which moves after sample {half:,}", "sample", "gain in dB", [following]),
]
save_chart("beamformer.png", f"{antennas} antennas with a sliding window of {window}", panels)
