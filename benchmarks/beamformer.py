"""The adaptive beamformer of docs/to-hardware.md on a live stream: its block in Verilator, against `fit` and float64.

    python benchmarks/beamformer.py [--samples 1000000] [--format q4.20]
    python benchmarks/beamformer.py --samples 600 --recording examples/antennas.npy

Eight antennas hear a signal as weak as their noise, and two jammers that are 40 dB stronger. The block gets a row in
every period, sends the beam for each, and is asked for its weights as it goes. SINR is the signal's power over that
of the jammers and the noise. With --recording, the antennas' samples are only saved.
"""

import argparse
import sys
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from block import CHIP, through_verilator
from scipy.linalg import null_space

import systolic
from arrays import fit
from systolic.numbers import parse_format

ANTENNAS = 8
LOOK = 10  # the signal's direction, in degrees
JAMMERS = (35, -25)
NOISE = 0.001  # the root of the power of the noise on each antenna, and of the signal
JAMMING = 100 * NOISE
FORGET = 0.99
ROWS_PER_REQUEST = 32
SETTLING = 500  # the first samples, which no SINR counts
MOST_LOSS = 0.5  # in dB


def steering(degrees: float) -> np.ndarray:
    """What antennas half a wavelength apart receive from a direction."""
    return np.exp(1j * np.pi * np.sin(np.radians(degrees)) * np.arange(ANTENNAS))


PLAIN = steering(LOOK).conj() / ANTENNAS  # the weights of the beam that does not adapt
BLOCKING = null_space(steering(LOOK)[None])


class AntennaSamples(NamedTuple):
    received: np.ndarray
    signal: np.ndarray


def recording(samples: int) -> AntennaSamples:
    random = np.random.default_rng(0)

    def gaussian(columns: int) -> np.ndarray:
        return random.normal(size=(samples, columns, 2)) @ [1, 1j] / np.sqrt(2)

    signal = NOISE * 1j ** random.integers(4, size=samples)
    jamming = JAMMING * gaussian(len(JAMMERS)) @ [steering(degrees) for degrees in JAMMERS]
    return AntennaSamples(np.outer(signal, steering(LOOK)) + jamming + NOISE * gaussian(ANTENNAS), signal)


def sinr_of_beam(beam: np.ndarray, signal: np.ndarray) -> float:
    """Measure the SINR in dB. What the beam has in common with the signal counts as signal."""
    wanted = signal * np.vdot(signal, beam) / np.vdot(signal, signal)
    return float(20 * np.log10(np.linalg.norm(wanted) / np.linalg.norm(beam - wanted)))


def sinr_of_weights(coefficients: np.ndarray) -> float:
    """Work out the SINR in dB that these solutions give on further samples. Each passes the signal unchanged."""
    weights = PLAIN - coefficients @ BLOCKING.T
    jamming = sum(np.abs(JAMMING * weights @ steering(degrees)) ** 2 for degrees in JAMMERS)
    noise = (np.abs(NOISE * weights) ** 2).sum(axis=1)
    return float(10 * np.log10(NOISE**2 / np.mean(jamming + noise)))


def is_sound(samples: int, number_format: str) -> bool:
    """Run the benchmark, print what it finds, and say whether the block did all that it should."""
    received, signal = recording(samples)
    rows = received @ np.column_stack([BLOCKING, PLAIN])
    x, y = rows[:, :-1], rows[:, -1]
    options = {"forget": FORGET, "algorithm": "pan-hy", "format": number_format}
    asks = np.arange(1, samples + 1) % ROWS_PER_REQUEST == 0
    with TemporaryDirectory() as folder:
        # The design does not depend on the rows, so a few are enough to write it.
        run = fit(x[:ANTENNAS], y[:ANTENNAS], op_latency=CHIP, period="least", **options).run
        export = systolic.write_verilog(run, folder, residual=True, multiplier="27x18")
        traffic = through_verilator(export, rows, fraction=parse_format(number_format).fraction, asks=asks)
    beam = traffic.residuals.values
    coefficients = traffic.results.values.reshape(-1, ANTENNAS - 1)
    gaps = traffic.gaps(export.period)
    flagged = np.count_nonzero(traffic.residuals.flags) + np.count_nonzero(traffic.results.flags)
    print(f"{len(beam):,} samples and {len(coefficients):,} sets of weights in {number_format}.")
    print(f"A row every {export.period} cycles, with {gaps} gaps. {flagged} beats are flagged.")

    simulated = fit(x, y, blank=False, **options).history
    same_beam = np.array_equal(beam[simulated.rows - 1], simulated.residual)
    same_bits = same_beam and np.array_equal(coefficients, simulated.coefficients[asks[simulated.rows - 1]])
    print(f"The residuals and weights {'have' if same_bits else 'LACK'} the bits of fit.")

    exact = fit(x, y, forget=FORGET).history
    settled = exact.rows > SETTLING
    exact_coefficients = exact.coefficients[settled & asks[exact.rows - 1]]
    sinrs = {
        "beam": [sinr_of_beam(values, signal[SETTLING:]) for values in (beam[SETTLING:], exact.residual[settled])],
        "weights": [
            sinr_of_weights(each) for each in (coefficients[SETTLING // ROWS_PER_REQUEST :], exact_coefficients)
        ],
    }
    for name, (in_block, in_float64) in sinrs.items():
        print(f"SINR of the {name}: {in_block:.3f} dB, and {in_float64:.3f} dB in float64.")
    is_close = all(abs(in_block - in_float64) <= MOST_LOSS for in_block, in_float64 in sinrs.values())
    return same_bits and is_close and not gaps and not flagged


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--samples", type=int, default=1_000_000)
    parser.add_argument("--format", default="q4.20", help="of 17 to 32 bits")
    parser.add_argument("--recording", metavar="FILE", help="save the antennas' samples there, and stop")
    arguments = parser.parse_args()
    if arguments.recording:
        np.save(arguments.recording, recording(arguments.samples).received.astype(np.complex64))
    elif not is_sound(arguments.samples, arguments.format):
        sys.exit(1)


if __name__ == "__main__":
    main()
