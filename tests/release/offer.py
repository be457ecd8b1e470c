"""Describes what the installed code offers. Run on a released commit, it records that in the folder given.

A release's folder lacks the commands and the parts that were added here after it was recorded.
"""

import hashlib
import inspect
import json
import re
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import parse_qsl

import click
import numpy as np
from click.testing import CliRunner

import arrays
import arrays.studies
import systolic
import viz
from systolic.cli import main
from systolic.cli.explore._presets import PRESETS
from systolic.cli.explore._settings import DEFAULTS, setups_of

PACKAGES = (systolic, arrays, arrays.serial, arrays.studies, viz)
SUFFIXES = ("csv", "tsv", "txt", "npy", "npz", "mat", "mtx", "tab", "dat", "xlsx")
FORMATS = ("float64", "float32", "float16", "e6m13,truncate", "q8.16", "q8.12,truncate,wrap")
# Sevenths are inexact in every format, and need no random generator.
ROWS = (np.arange(1, 49).reshape(12, 4) ** 3 % 23 - 11) / 7
STREAM, FLAGS = ROWS[[*range(12), 0, 5]], [1] * 12 + [-1, -1]
COMPLEX_ROWS = ROWS + 0.5j * ROWS[::-1]
OPERATORS = {"add": 1, "mul": 3, "div": 12, "sqrt": 12}
FILES = {
    "complex.csv": "".join(",".join(map(repr, row)) + "\n" for row in COMPLEX_ROWS.tolist()),
    "rows.csv": "a,b,c,y\n" + "".join(",".join(map(repr, row)) + "\n" for row in ROWS.tolist()),
    "broken.csv": "x,flag\n1,1\n2,-1\n",
    "large.csv": "3,3\n" * 9,
}
COMMANDS = (
    "demo",
    "run rows.csv",
    "run rows.csv --format q8.16 --latency boundary=5 --interval boundary=2 --processors 3",
    "run broken.csv",
    "run large.csv --format q3.12",
    "run absent.csv",
    "steps --n 2 --latency boundary=2",
    "fit rows.csv --target y --intercept --window 8",
    "study stability --k 3 --draws 2",
    "study conditioning --n 3 --draws 2",
    "study wordlength rows.csv --algorithm mixed --family fixed --error 0.1",
    "run complex.csv --algorithm cordic --iterations 20 --channels 2 --op-latency add=1,mul=3,div=12,sqrt=12",
    "run rows.csv --algorithm sqrt-free --signal-format c=q2.16",
    "fit rows.csv --target y,c --ridge 0.1 --forget 0.9",
    "verilog rows.csv --format q8.16 --folder rtl",
    "run rows.csv --period least --op-latency add=1,mul=3,div=12,sqrt=12",
    "run rows.csv --projection 1,0 --schedule 1,1",
    "steps --n 2,3",
    "steps --n 3 --algorithm mixed --period least,6",
    "steps --n 3 --algorithm mixed --processors 1,2",
    "verilog rows.csv --format q8.16 --period 4 --axi --folder rtl",
    "verilog rows.csv --format q8.16 --solve --folder rtl",
)
# Factors of format version 2, by the stem of their files: the options that make one, and the files that can hold it.
STORED = {
    "complex": ("complex.csv", SUFFIXES),
    "channels": ("rows.csv --channels 3", ("npy", "npz", "mat")),
    "complex-channels": ("complex.csv --channels 2", ("npy", "npz", "mat")),
}
VERILOG = (
    "--n 3 --format q4.8",
    "--n 3 --format q4.8 --array linear --algorithm pan-a",
    "--n 2 --format q4.8 --array linear --algorithm linpack",
    "--n 2 --format q7.11 --algorithm pan-hy --complex --op-latency add=1,mul=6,div=14,sqrt=12",
    "--n 2 --format q4.8 --algorithm sqrt-free",
    "--n 2 --format q4.8 --algorithm cordic",
    "--n 2 --format q4.8 --channels 3 --forget 0.9 --name core",
    "--n 3 --format q4.8 --period 4",
    "--n 3 --format q4.8 --period 3 --channels 2",
    "--n 3 --format q4.8 --projection 1,0 --schedule 1,1",
    "--n 3 --format q4.8 --axi",
    "--n 3 --format q4.8 --solve",
    "--n 2 --format q4.8 --algorithm sqrt-free --axi --name block",
    "--n 3 --format q7.11 --algorithm pan-hy --complex --forget 0.9 --period 6 --solve",
)
ADDRESSES = (
    *(f"#preset={name}" for name in ("wavefront", "steps", "window", "breakdown", "table-1", "bits", "loop")),
    "#preset=steps&n=6",
    "#preset=loop&channels=8",
    "#algorithm=pan-hy&format=q8.8&processors=2&factor=2&rows=flag+a+b%0A%2B1+3+1%0A%2B1+1+2%0A-1+0.5+0.25%0A",
    "#mul=2&div=5&beside=on&array2=linear&algorithm2=pan-b&format2=float16&mul2=1&rows=1%2B2j+3%0A2+-1j%0A",
    *(f"#preset={name}" for name in ("figure-1", "projection", "fold", "mesh", "hexagon")),
    *(f"#preset={name}" for name in ("band", "solve", "hexagonal", "iir", "sort", "unit")),
    "#preset=wavefront&period=4&view=processors&step=5&symbols=1",
    "#projection=0%2C1&schedule=1%2C1&view=both&rows=3+1%0A1+2%0A&step=2&present=1",
    "#classic=odd-even-sort&operand_a=3+1+2&rows=&step=1",
)
TABLES = {"plain.csv": "--drop 2", "window.csv": "--window 8 --columns a,b"}


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, default_of(p)] for p in found]


def default_of(parameter):
    if parameter.default is parameter.empty:
        return None
    return re.sub(r" at 0x\w+", "", repr(parameter.default))  # an address differs from process to process


def signatures():
    found = {}
    for package in PACKAGES:
        for name in package.__all__:
            thing, path = getattr(package, name), f"{package.__name__}.{name}"
            # Nobody but the simulator makes a run or a drawing.
            made = name in ("Run", "CholeskyRun", "Animation", "SpaceTime") or name.endswith("Error")
            found[path] = parameters(thing) if callable(thing) and not made else []
            for member, method in inspect.getmembers(thing, inspect.isfunction) if inspect.isclass(thing) else ():
                if not member.startswith("_"):
                    found[f"{path}.{member}"] = parameters(method)
    return found


def attributes():
    run, fit = arrays.TriangularArray(4).run(ROWS), arrays.fit(ROWS[:, :3], ROWS[:, 3])
    trace = run.trace()
    things = [run, run.check(), run.pipeline, run.folding, run.network, fit, fit.history, arrays.StreamingFit()]
    things += [trace, trace.firings[0], trace.cells[0], trace.wires[0], trace.loads[0], systolic.Breakdown("", 1)]
    things += [arrays.TriangularArray(1), arrays.LinearArray(1), arrays.BackSubstitutionArray(1)]
    schedule = arrays.TriangularArray(2).run(ROWS[:, :2], period=2).schedule
    things += [schedule, schedule.processors[0]]
    inherited = set(dir(Exception))
    found = {type(each).__name__: sorted(n for n in set(dir(each)) - inherited if n[0] != "_") for each in things}
    # The records know these by the names that their types had. Only `isinstance(run, CholeskyRun)` is promised.
    for name, thing in {"CholeskyRun": run, "Folding": run.folding}.items():
        found[name] = found.pop(type(thing).__name__)
    assert isinstance(run, arrays.CholeskyRun)
    return found


def options(command=main, path="systolic"):
    found = {path: sorted(name for p in command.params if isinstance(p, click.Option) for name in p.opts)}
    for name, each in getattr(command, "commands", {}).items():
        found |= options(each, f"{path} {name}")
    return found


def keys(document, path=""):
    if isinstance(document, list):
        return {key for item in document for key in keys(item, path)}
    items = document.items() if isinstance(document, dict) else ()
    return {key for name, value in items for key in (f"{path}{name}", *keys(value, f"{path}{name}."))}


def invoke(words):
    for name, text in FILES.items():
        Path(name).write_text(text)
    return CliRunner().invoke(main, words.split(), catch_exceptions=False)


def answer(words):
    result = invoke(f"{words} --json")
    return {"status": result.exit_code, "keys": sorted(keys(json.loads(result.stdout or "{}")))}


def digest(values):
    words = np.ascontiguousarray(values, "<c16" if np.iscomplexobj(values) else "<f8")
    return hashlib.sha256(words.tobytes()).hexdigest()[:16]


def results(algorithms):
    found = {}
    for algorithm in algorithms:
        for kind in (arrays.LinearArray, arrays.TriangularArray)[: 1 if algorithm == "linpack" else 2]:
            for name in FORMATS:
                run = kind(4, algorithm).run(STREAM, FLAGS, format=name, latency={"boundary": 3})
                found[f"{run.array} {algorithm} {name}"] = [digest(run.factor), run.steps, *run.operations.values()]
    for option, value in {"window": 8, "forget": 0.9, "drop": [2, 3]}.items():
        fit = arrays.fit(ROWS[:, :3], ROWS[:, 3], intercept=True, **{option: value})
        found[f"fit {option}"] = [digest(fit.coefficients), digest(fit.residual_norm), fit.steps, fit.solve_steps]
    return found


def built_results(algorithms):
    """The bits and steps of complex data, operator latencies, channels, shared processors and the options of fits."""
    found = {}
    stream = COMPLEX_ROWS[[*range(12), 0, 5]]
    variations = {
        "complex": {},
        "complex q8.16": {"format": "q8.16"},
        "complex operators": {"op_latency": OPERATORS},
        "complex processors": {"processors": 3},
    }
    for algorithm in algorithms:
        kind = arrays.LinearArray if algorithm == "linpack" else arrays.TriangularArray
        for name, options in variations.items():
            run = kind(4, algorithm).run(stream, FLAGS, **options)
            found[f"{algorithm} {name}"] = [digest(run.factor), run.steps, *run.operations.values()]
    run = arrays.TriangularArray(4).run(ROWS, channels=3, op_latency=OPERATORS)
    found["channels"] = [digest(run.factor), run.steps]
    fits = {
        "ridge": {"ridge": 0.5, "window": 5},
        "weights": {"weights": np.arange(1, 13)},
        "fixed point": {"format": "q8.16", "window": 8, "rebuild": False},
        "sqrt-free": {"algorithm": "sqrt-free", "forget": 0.9},
    }
    for name, options in fits.items():
        fit = arrays.fit(COMPLEX_ROWS[:, :2], COMPLEX_ROWS[:, 2:], **options)
        found[f"fit {name}"] = [digest(fit.coefficients), digest(fit.residual_norm), fit.steps, fit.solve_steps]
    return found


def scheduled_results():
    """The bits, the steps and the cost of folds and projections, and each firing's step and processor."""
    variations = {
        "least": {"period": "least", "op_latency": OPERATORS},
        "period 4": {"period": 4},
        "period 60 q8.16": {"period": 60, "op_latency": OPERATORS, "format": "q8.16"},
        "channels": {"period": 20, "op_latency": OPERATORS, "channels": 2},
        "columns": {"projection": (1, 0), "schedule": (1, 1)},
        "diagonals": {"projection": (1, 1), "schedule": (1, 1)},
    }
    found = {}
    for algorithm in ("mixed", "pan-hy", "sqrt-free"):
        for name, options in variations.items():
            run = arrays.TriangularArray(4, algorithm).run(COMPLEX_ROWS, **options)
            schedule = run.schedule
            cost = [len(schedule.processors), schedule.multipliers, schedule.dividers, schedule.roots]
            placing = digest([(firing.step, firing.processor) for firing in run.trace().firings])
            found[f"{algorithm} {name}"] = [digest(run.factor), run.steps, schedule.period, *cost, placing]
    return found


def ports(words):
    """The direction, the width and the name of each port of the top module, in order, as the file declares them."""
    result = invoke(f"verilog {words} --folder rtl --json")
    module = json.loads(result.stdout)["module"]
    text = re.sub(r"//.*", "", Path("rtl/systolic_array.v").read_text())
    declarations = re.search(rf"module {module}\b[^;]*;", text)[0]
    found = re.findall(r"(input|output)(?:\s+(?:wire|reg|signed))*\s*(?:\[(\d+):0\])?\s*(\w+)", declarations)
    return [f"{direction} {int(top_bit or 0) + 1} {name}" for direction, top_bit, name in found]


def outcome(fields):
    """What the explore page computes from the values of its fields."""
    return [summary(setup.run()) for setup in setups_of(fields)]


def summary(run):
    if isinstance(run, arrays.CholeskyRun):
        return [run.array, run.algorithm, run.format, run.rows, run.steps, digest(run.factor)]
    written = [value for firing in run.trace().firings for value in (*firing.outputs.values(), *firing.after.values())]
    return [run.cells, run.format, run.rows, run.steps, digest(sorted(set(written)))]


def meaning(address):
    given = dict(parse_qsl(address.removeprefix("#")))
    preset = given.pop("preset", None)
    settings = next((each.settings for each in PRESETS if each.name == preset), {})
    player = {name: given.pop(name) for name in ("step", "symbols", "present") if name in given}
    fields = DEFAULTS | settings | given
    return {"fields": fields, "runs": outcome(fields), "player": player}


def store_factors(folder):
    """Write each factor of `STORED` in each of its kinds of file, and give their values as JSON has them."""
    factors = {}
    for stem, (words, suffixes) in STORED.items():
        for suffix in suffixes:
            result = invoke(f"run {words} --out {folder}/{stem}.{suffix} --json")
            assert result.exit_code == 0, result.output
        factors[stem] = json.loads(result.stdout)["factor"]
    return factors


def record(folder):
    folder.mkdir()
    with TemporaryDirectory() as scratch, chdir(scratch):
        offer = {"signatures": signatures(), "attributes": attributes(), "options": options()}
        offer |= {"commands": {words: answer(words) for words in COMMANDS}, "results": results(arrays.ALGORITHMS)}
        offer["built"] = built_results(arrays.ALGORITHMS)
        offer["schedules"] = scheduled_results()
        offer["ports"] = {words: ports(words) for words in VERILOG}
        offer["addresses"] = {address: meaning(address) for address in ADDRESSES}
        offer["stored"] = store_factors(folder)
        for suffix in SUFFIXES:
            assert invoke(f"run rows.csv --out {folder}/factor.{suffix}").exit_code == 0
        for name, words in TABLES.items():
            assert invoke(f"fit rows.csv --target y {words} --out {folder / name}").exit_code == 0
    for part, entries in (offer | {"algorithms": {"names": arrays.ALGORITHMS}}).items():
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        (folder / f"{part}.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
