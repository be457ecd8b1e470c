"""`systolic fit` with weights, a ridge, several targets, complex files and sound."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.io import wavfile


@pytest.fixture
def frame(command):
    data = pd.DataFrame(np.random.default_rng(0).uniform(0.5, 2, (30, 5)), columns=["a", "count", "w", "y", "z"])
    data.assign(note="text").to_csv("data.csv", index=False)
    return data


def printed(result):
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout, parse_constant=pytest.fail)


def test_weighted_targets(command, frame):
    words = ["fit", "data.csv", "--target", "y", "--target", "z", "--weights", "w", "--drop", 3]
    found, kept = printed(command(*words, "--json", "--out", "o.csv", "--plot", "o.svg")), frame.drop(2)
    assert (found["names"], found["targets"], found["unused_columns"]) == (["a", "count"], ["y", "z"], ["note"])
    table, shown = pd.read_csv("o.csv"), command(*words).stdout
    for k, target in enumerate("yz"):
        other = sm.WLS(kept[target], kept[["a", "count"]], kept.w).fit()
        np.testing.assert_allclose(np.array(found["coefficients"])[:, k], other.params)
        np.testing.assert_allclose(np.array(found["standard_errors"])[:, k], other.bse)
        np.testing.assert_allclose(table[[f"{target}:a", f"{target}:se_a"]], [[other.params.a, other.bse.a]])
        assert f"{other.bse.a:.6g}" in shown
    assert (table["count"].item(), table.digits.item()) == (29, pytest.approx(found["digits"]))
    assert f"{found['digits']:.1f}" in shown.split("Digits")[1].splitlines()[0]


def test_new_columns_move_and_rename_no_others(command, frame):
    words = ["--columns", "a,count", "--window", 10, "--ridge", 2, "--out", "o.csv"]
    assert command("fit", "data.csv", "--target", "y", *words).exit_code == 0
    table = pd.read_csv("o.csv")
    assert " ".join(table) == "row a count residual_norm error rebuilt w z note digits count_ residual se_a se_count"
    x, y, last = frame[["a", "count"]].to_numpy()[-10:], frame.y[-10:], table.iloc[-1]
    solution = np.linalg.solve(x.T @ x + 2 * np.eye(2), x.T @ y)
    np.testing.assert_allclose([last.a, last["count"], last.residual], [*solution, y[29] - x[-1] @ solution])
    assert (set(table.count_), table.rebuilt.dtype.kind) == ({10}, "i")


def test_taps_on_several_signals_and_on_several_pasts(command, frame):
    words = ["fit", "data.csv", "--json", "--taps", 2, "--target", "y"]
    assert printed(command(*words, "--columns", "a,w"))["names"] == ["a[t]", "a[t-1]", "w[t]", "w[t-1]"]
    assert printed(command(*words, "--target", "z", "--columns", "z,y"))["names"][::2] == ["y[t-1]", "z[t-1]"]
    refused = command(*words, "--columns", "a,y")
    assert (refused.exit_code, "list only the targets" in refused.stderr) == (2, True)


def test_a_complex_file(command):
    Path("c.csv").write_text("x,y\n1+1i,-1+5i\n2,4+6i\n1i,-3+2i\n")
    words = ["--forget", 0.9, "--out", "o.csv", "--plot", "o.svg", "--algorithm", "sqrt-free", "--op-latency", "mul=3"]
    found = printed(command("fit", "c.csv", "--target", "y", "--json", *words))
    np.testing.assert_allclose(found["coefficients"], [[2, 3]])
    assert complex(pd.read_csv("o.csv").x[2]) == pytest.approx(2 + 3j)
    assert "2+3j" in command("fit", "c.csv", "--target", "y").stdout


def test_blanks_are_null(command):
    found = printed(command("fit", "-", "--target", "y", "--window", 1, "--json", input="x,y\n1,1\n0,2\n"))
    assert [found[key] for key in ("coefficients", "standard_errors", "digits")] == [[None], [None], None]


@pytest.mark.parametrize("taps", [2, 8])
def test_mains_hum_leaves_a_cardiogram(command, shared, taps):
    path = shared / "data" / "signals" / "ecg_hum.wav"
    result = command("fit", path, "--target", 2, "--taps", taps, "--intercept", "--forget", 0.99, "--out", "clean.wav")
    (rate, sound), (same, cleaned) = wavfile.read(path), wavfile.read("clean.wav")
    assert (result.exit_code, same, len(cleaned)) == (0, rate, len(sound))
    given = sound[:, 1] / (1 if sound.dtype.kind == "f" else np.iinfo(sound.dtype).max + 1)
    line = np.exp(2j * np.pi * 50 / rate * np.arange(len(cleaned))) * np.hanning(len(cleaned))
    assert abs(cleaned @ line) < abs(given @ line) / 10


def test_sound_stays_aligned_and_says_what_it_lacks(command):
    noise = np.random.default_rng(0).uniform(-0.1, 0.1, 200)
    clicks = np.eye(200)[[150, 170]] * 3
    wavfile.write("in.wav", 8000, np.column_stack([noise, *(clicks + np.roll(noise, 1))]))
    words = ["fit", "in.wav", "--target", "2,3", "--taps", 3, "--out", "out.wav", "--json"]
    for more, silent in (([], False), (["--window", 50], True)):
        result = command(*words, *more)
        assert np.abs(wavfile.read("out.wav")[1]).argmax(axis=0).tolist() == [150, 170]
        assert "a player will clip it" in result.stderr
        assert any("silent for 51 samples" in text for text in printed(result)["warnings"]) == silent


def test_what_cannot_be_sound_is_refused(command, frame):
    wavfile.write("in.wav", 8000, frame.to_numpy() / 2)
    Path("c.csv").write_text("1,1j\n")
    for words, cause in (("data.csv", "no sample rate"), ("in.wav --drop 1", "--drop"), ("c.csv", "is complex")):
        result = command("fit", *words.split(), "--target", 2, "--out", "out.wav")
        assert (result.exit_code, cause in result.stderr, Path("out.wav").exists()) == (2, True, False)


def test_the_history_of_a_growing_fit(command):
    Path("g.csv").write_text("x,y\n1,3\n2,5\n4,13\n")
    words = ["fit", "g.csv", "--target", "y", "--out", "o.csv"]
    assert command(*words).stderr == ""
    assert "--history" in command(*words, "--forget", 1).stderr
    assert pd.read_csv("o.csv").x.tolist() == pytest.approx([65 / 21])
    assert command(*words, "--forget", 1, "--history").stderr == ""
    assert pd.read_csv("o.csv").x.tolist() == pytest.approx([3, 13 / 5, 65 / 21])
    assert "before any was dropped" in command(*words, "--history", "--drop", 2).stderr


def test_no_blank_gives_what_the_cells_compute(command):
    words = ["fit", "-", "--target", "y", "--forget", 0.999, "--format", "q4.12", "--json"]
    data = "x,y\n" + "0.25,0.125\n" * 5
    assert printed(command(*words, input=data))["coefficients"] == [None]
    assert printed(command(*words, "--no-blank", input=data))["coefficients"] == [pytest.approx(0.5, abs=0.01)]


def test_sorting_the_file_as_advised_makes_the_newest_row_count_most(command):
    lines = [f"2024-01-{day:02},1,{day}" for day in range(1, 10)]
    words = ["fit", "-", "--target", "y", "--forget", 0.01, "--json"]
    before = printed(command(*words, input="\n".join(["date,x,y", *lines[::-1]])))
    assert "Sort the file, oldest first" in before["warnings"][0]
    after = printed(command(*words, input="\n".join(["date,x,y", *lines])))
    assert after["warnings"] == []
    assert before["coefficients"] + after["coefficients"] == pytest.approx([1, 9], abs=0.1)


def test_scaling_as_advised_keeps_a_sound_from_clipping(command):
    sound = np.random.default_rng(0).uniform(-3, 3, (50, 2))
    for scale, clips in ((1, True), (0.2, False)):
        wavfile.write("in.wav", 8000, sound * scale)
        result = command("fit", "in.wav", "--target", 2, "--out", "out.wav")
        assert ("clip it. Scale it." in result.stderr) == clips
        assert (np.abs(wavfile.read("out.wav")[1]).max() > 1) == clips
