"""The page with the reader's own rows and algorithm, and the factor that it gives back."""

import io
from pathlib import Path

import numpy as np
import pytest

from arrays import TriangularArray
from systolic import InputError
from systolic.cli.explore import _replies, _rows
from systolic.cli.explore._algorithms import offered_algorithms
from systolic.cli.explore._presets import PRESETS, preset_of_algorithm
from systolic.cli.explore._refusal import Refused
from systolic.cli.explore._settings import setups_of

PRESET = {preset.name: preset.settings for preset in PRESETS}
OD = f"{Path(__file__).parents[2] / 'own_algorithms.py'}:od"


def warnings_of(preset, **changes):
    return setups_of(PRESET[preset] | {"preset": preset} | changes)[0].run().warnings


def test_a_preset_has_no_leftovers_while_its_rows_are_its_own():
    assert warnings_of("window") == warnings_of("steps", n="8") == warnings_of("window", n="2") == []
    assert warnings_of("window", rows=_rows.flipped(PRESET["window"]["rows"], 12)) == []


def test_pasted_rows_are_warned_of_a_presets_n_and_factor_until_those_are_cleared():
    made_up, n, factor = warnings_of("fold", rows="3 1\n4 2\n")
    assert "after 2 are made up" in made_up
    assert "n is left over" in n
    assert "starting R is left over" in factor
    assert warnings_of("fold", rows="3 1\n4 2\n", n="", factor="", period="") == []
    assert warnings_of("window", rows="3 1\n4 2\n", factor="2") == []


def test_columns_that_n_cuts_off_are_a_warning():
    assert warnings_of("wavefront", rows="3 1 7\n4 2 8\n", n="2") == ["Columns after 2 are left out, for n = 2."]


def test_the_factor_has_every_bit(ask):
    rows = np.array([[1 / 3, 2j], [0.1, 5], [7, 1e-3]])
    fields = {"rows": _rows.rows_text(rows, [1, 1, 1])}
    text = ask("/download?name=factor.csv", fields).body.decode()
    assert _rows.read_factor(text).tobytes() == TriangularArray(2).run(rows).factor.tobytes()
    stack = np.load(io.BytesIO(ask("/download?name=factor.npy", fields | {"channels": "2"}).body))
    assert stack.tobytes() == TriangularArray(2).run(rows, channels=2).factor.tobytes()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [(PRESET["breakdown"], "breaks down"), (PRESET["sort"], "classic"), (PRESET["loop"] | {"channels": "2"}, ".npy")],
)
def test_a_factor_that_there_is_not_is_refused(ask, fields, cause):
    assert cause in ask("/download?name=factor.csv", fields).body["errors"]["download"]


def test_a_users_algorithm_joins_the_list_and_its_command_names_its_file(ask):
    algorithms = offered_algorithms([OD])
    settings = preset_of_algorithm("od").settings
    assert list(algorithms)[-1] == "od"
    assert [setup.run().algorithm for setup in setups_of(settings, algorithms) if setup.run().check()] == [
        "od",
        "mixed",
    ]
    assert OD in _replies.run_reply(settings, algorithms, whole_player=False)["command"]
    with pytest.raises(Refused) as caught:
        _replies.run_reply(settings | {"rows": "1j 2\n"}, algorithms, whole_player=False)
    assert "complex" in caught.value.errors["algorithm"]
    # The page itself takes no code.
    assert "Unknown algorithm" in ask("/run", settings | {"algorithm": OD}).body["errors"]["algorithm"]


def test_a_users_algorithm_may_not_hide_a_built_in_one(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from arrays import Algorithm\nfrom arrays._cells import apply_mixed, make_bbdh\n"
        "mine = Algorithm('mixed', make_bbdh, apply_mixed)\n"
    )
    with pytest.raises(InputError, match="mixed"):
        offered_algorithms([f"{tmp_path / 'mine.py'}:mine"])
