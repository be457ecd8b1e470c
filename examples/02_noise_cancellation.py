"""Cancel noise that reaches a microphone by a path that changes halfway.

A second microphone hears the noise alone. The filter predicts the first microphone from it, so its a-priori
error is what the noise cannot explain: the wanted tone.
"""

import numpy as np

from arrays import fit

samples = 3000
half = samples // 2
noise = np.random.default_rng(2).normal(size=samples)
tone = 0.1 * np.sin(0.05 * np.arange(samples))
path_before = [0.9, -0.5, 0.3, 0.1]
path_after = [-0.4, 0.8, 0.2, -0.3]
leak = np.concatenate([np.convolve(noise, path_before)[:half], np.convolve(noise, path_after)[half:samples]])
microphone = tone + leak


def noise_removed(result, first, last):
    """By how many decibels the filter lowers the noise, over the samples after `first` up to `last`."""
    chosen = (result.history.rows > first) & (result.history.rows <= last)
    remaining_noise = result.history.error[chosen] - tone[first:last]
    return 10 * np.log10(np.mean(leak[first:last] ** 2) / np.mean(remaining_noise**2))


filters = {
    "remembers all": fit(noise, microphone, taps=4),
    "window of 200": fit(noise, microphone, taps=4, window=200),
    "forgets at 0.99": fit(noise, microphone, taps=4, forget=0.99),
    "the same in q8.16": fit(noise, microphone, taps=4, forget=0.99, format="q8.16"),
}
for name, result in filters.items():
    early = noise_removed(result, 1000, half)
    late = noise_removed(result, 2500, samples)
    print(f"{name:18} {early:3.0f} dB before the change, {late:3.0f} dB after; taps {result.coefficients.round(2)}")
    assert early > 30
    if name == "remembers all":
        assert late < 10  # it still fits the old path too
    else:
        assert late > 30

# Mains hum is one tone, which cannot determine eight taps. The residual that the array puts out needs none.
mains = 2 * np.pi * (np.arange(samples) % 20) / 20
history = fit(np.sin(mains), tone + 2 * np.sin(mains + 1), taps=8, forget=0.999).history
hum_power = 2  # of a sine with amplitude 2
remaining_hum = history.residual[-1000:] - tone[-1000:]
removed = 10 * np.log10(hum_power / np.mean(remaining_hum**2))
print(f"{'hum':18} {removed:3.0f} dB, with taps {history.coefficients[-1]}")
assert removed > 30
