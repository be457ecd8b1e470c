"""What each release offered is still there. Its folder was recorded by offer.py, and is never edited."""

import ast
import csv
import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import arrays

HERE = Path(__file__).parent
offer = SimpleNamespace(**runpy.run_path(str(HERE / "offer.py")))
RELEASES = [HERE / "874d50f", HERE / "e657aef", HERE / "06bcdb0"]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def recorded(release, part):
    return json.loads((release / f"{part}.json").read_text())


def having(part):
    return [release for release in RELEASES if (release / f"{part}.json").exists()]


def entries(part):
    """A test's parameters for each entry of a part. An entry that several releases recorded alike is given once."""
    found = {}
    for release in having(part):
        for key, value in recorded(release, part).items():
            found.setdefault(json.dumps([key, value]), pytest.param(key, value, id=f"{release.name}-{key}"))
    return list(found.values())


def keeps_default(parameter, then, now):
    """Defaults are compared by their repr. Only a list of algorithms may change, by growing at its end."""
    if then is None or now == then:
        return True
    if parameter != "algorithms" or now is None:
        return False
    names = ast.literal_eval(then)
    return ast.literal_eval(now)[: len(names)] == names


def test_a_changed_default_is_noticed():
    assert not keeps_default("draws", "100", "1000")
    assert not keeps_default("draws", "100", None)
    assert not keeps_default("sizes", "(1, 2)", "(1, 2, 3)")
    assert not keeps_default("algorithms", "('a', 'b')", "('b', 'a', 'c')")
    assert keeps_default("algorithms", "('a', 'b')", "('a', 'b', 'c')")


def test_names_and_signatures(release):
    now = offer.signatures()
    for name, old in recorded(release, "signatures").items():
        new = {parameter: (kind, default) for parameter, kind, default in now[name]}
        positional = [parameter for parameter, kind, _ in old if kind.startswith("POSITIONAL")]
        assert list(new)[: len(positional)] == positional, name
        for parameter, kind, default in old:
            kind_now, default_now = new.pop(parameter)
            assert kind_now == kind, (name, parameter)
            assert keeps_default(parameter, default, default_now), (name, parameter)
        assert all(default is not None or kind.startswith("VAR") for kind, default in new.values()), name


@pytest.mark.parametrize("part", ["attributes", "options"])
def test_attributes_and_options(release, part):
    now = getattr(offer, part)()
    for owner, names in recorded(release, part).items():
        assert set(names) <= set(now[owner]), owner


@pytest.mark.parametrize(("words", "then"), entries("commands"))
def test_json_keys_and_exit_statuses(words, then):
    now = offer.answer(words)
    assert now["status"] == then["status"]
    assert set(then["keys"]) <= set(now["keys"])


def test_bits_steps_and_counts(release):
    names = tuple(recorded(release, "algorithms")["names"])
    assert arrays.ALGORITHMS[: len(names)] == names
    assert offer.results(names) == recorded(release, "results")


@pytest.mark.parametrize("suffix", offer.SUFFIXES)
def test_a_stored_factor_opens(release, command, suffix):
    Path("zero.csv").write_text("0,0,0,0\n")
    result = command("run", "zero.csv", "--factor", release / f"factor.{suffix}", "--json")
    assert json.loads(result.stdout)["factor"] == arrays.TriangularArray(4).run(offer.ROWS).factor.tolist()


@pytest.mark.parametrize("name", offer.TABLES)
def test_a_table_keeps_its_columns(release, name):
    assert offer.invoke(f"fit rows.csv --target y {offer.TABLES[name]} --out now.csv").exit_code == 0
    then, now = (list(csv.DictReader(path.read_text().splitlines())) for path in (release / name, Path("now.csv")))
    assert [{column: line[column] for column in then[0]} for line in now] == then


def test_a_stored_table_opens(release, command):
    result = command("fit", release / "window.csv", "--target", "residual_norm", "--columns", "a,b", "--json")
    assert json.loads(result.stdout)["names"] == ["a", "b"]


@pytest.mark.parametrize("release", having("built"), ids=lambda folder: folder.name)
def test_bits_and_steps_of_complex_data_timing_and_fits(release):
    names = recorded(release, "algorithms")["names"]
    assert offer.built_results(names) == recorded(release, "built")


@pytest.mark.parametrize("release", having("schedules"), ids=lambda folder: folder.name)
def test_schedules_keep_their_bits_steps_and_processors(release):
    assert offer.scheduled_results() == recorded(release, "schedules")


@pytest.mark.parametrize(("words", "then"), entries("ports"))
def test_verilog_keeps_its_ports(words, then, monkeypatch):
    monkeypatch.setattr("arrays.hardware._MOST_TRIALS", 1)  # they fill the vectors, and would take most of the time
    assert offer.ports(words) == then


@pytest.mark.parametrize("release", having("stored"), ids=lambda folder: folder.name)
@pytest.mark.parametrize(("stem", "suffix"), [(stem, each) for stem in offer.STORED for each in offer.STORED[stem][1]])
def test_a_stored_complex_or_many_channel_factor_opens(release, command, stem, suffix):
    Path("zero.csv").write_text("0,0,0,0\n" * 6)
    _, *options = offer.STORED[stem][0].split()
    result = command("run", "zero.csv", *options, "--factor", release / f"{stem}.{suffix}", "--json")
    assert json.loads(result.stdout)["factor"] == recorded(release, "stored")[stem]


@pytest.fixture(scope="module")
def page(new_page):
    """The first address loads the page, and the others change only its fragment, as a bookmark in that tab would."""
    with new_page(reduced_motion="reduce") as page:
        yield page


@pytest.mark.parametrize(("address", "then"), entries("addresses"))
def test_an_address_of_the_explore_page_opens(page, port, address, then):
    page.goto(f"http://127.0.0.1:{port}/{address}")
    page.wait_for_selector("body[aria-busy=false]")
    shown = page.evaluate("Object.fromEntries(new FormData(document.getElementById('settings')))")
    player = page.evaluate("playerSettings")
    for name, value in then.get("player", {}).items():
        assert player[name] == int(value)
    # A box that is not ticked is absent from a form's data.
    fields = {name: shown.get(name, "") for name in then["fields"]}
    assert fields == then["fields"]
    assert offer.outcome(fields) == then["runs"]


def test_a_streams_coefficients_and_rebuilds_can_still_be_assigned():
    stream = arrays.StreamingFit()
    stream.coefficients = None
    stream.rebuilds = 5
    stream.push([[1.0], [2.0]], [3.0, 6.0])
    assert stream.coefficients == pytest.approx([3])
    assert stream.rebuilds == 5
