"""Whom the server answers, and what it refuses."""

import io
import socket
from unittest import mock
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pytest
from openpyxl import Workbook
from scipy import sparse
from scipy.io import savemat

from systolic.cli.explore._presets import PRESETS
from systolic.cli.explore._server import listening

ROWS = {"rows": "3 1\n1 2"}
PATHS = ["/", "/run", "/read", "/flip?row=1", "/download?name=player.html"]


@pytest.fixture
def no_runs():
    with mock.patch("arrays._array.CholeskyArray.run") as run:
        yield
    run.assert_not_called()


def test_it_listens_on_loopback_only():
    with listening(PRESETS, 0) as server:
        assert server.socket.getsockname() == ("127.0.0.1", server.port)


@pytest.mark.parametrize("host", ["127.0.0.1:{}", "localhost:{}", "localhost:9", "[::1]:9", "localhost"])
def test_its_own_page_is_answered_under_any_port(ask, port, host):
    host = host.format(port)
    assert ask("/run", ROWS, Host=host, Origin=f"http://{host}").status == 200


def test_a_page_at_another_port_is_refused(ask, port, no_runs):
    assert ask("/run", ROWS, Host="localhost:9", Origin=f"http://localhost:{port}").status == 403


@pytest.mark.parametrize(
    "host", ["other.test:{}", "127.0.0.1.other.test:{}", "localhost:{}.other.test", "localhost.other.test", ""]
)
def test_a_foreign_host_is_refused(ask, port, host, no_runs):
    assert {ask(path, ROWS, Host=host.format(port)).status for path in PATHS} == {403}


@pytest.mark.parametrize("origin", ["http://other.test:{}", "null", "http://127.0.0.1", "https://127.0.0.1:{}", ""])
def test_a_foreign_origin_is_refused(ask, port, origin, no_runs):
    assert {ask(path, ROWS, Origin=origin.format(port)).status for path in PATHS} == {403}


def test_a_link_from_elsewhere_starts_no_work(ask, no_runs):
    assert {ask(path, method="GET").status for path in PATHS[1:]} == {405}


def test_the_page_may_load_nothing_and_stand_in_no_frame(ask):
    policy = ask("/", method="GET").headers["Content-Security-Policy"].split("; ")
    assert {"default-src 'none'", "connect-src 'self'", "frame-ancestors 'none'"} <= set(policy)


def test_no_path_is_taken_from_the_page(ask, tmp_path, no_runs):
    (path := tmp_path / "private.csv").write_text("12345,1\n0,2\n")
    replies = [
        ask("/run", {"rows": str(path)}),
        ask("/run", ROWS | {"factor": str(path)}),
        ask("/run", ROWS | {"out": str(tmp_path / "R.csv")}),
        ask("/read", str(path).encode()),
        ask(f"/download?name={tmp_path}/made.html", ROWS),
        ask("/download?name=../player.html", ROWS),
        ask(str(path), method="GET"),
        ask("/page/../_server.py", method="GET"),
    ]
    assert [reply.status for reply in replies] == [422] * 6 + [404] * 2
    assert not any("12345" in str(reply.body) for reply in replies)
    assert list(tmp_path.iterdir()) == [path]


def test_no_code_is_taken_from_the_page(ask, tmp_path, no_runs):
    code = f"open({str(tmp_path / 'made')!r}, 'w')"
    for name in ("rows", "factor", "n", "array", "algorithm", "format", "mul", "channels", "processors", "period"):
        assert list(ask("/run", ROWS | {name: code}).body["errors"]) == [name]
    np.save(pickled := io.BytesIO(), np.array([{}]))
    assert "never unpickled" in ask("/read", pickled.getvalue()).body["errors"]["rows"]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("body", [b"", b"[]", b'{"n": 4}', b"\xff", b"[" * 100_000], ids=range(5))
def test_malformed_settings_are_refused(ask, body):
    assert ask("/run", body).status == 400


@pytest.mark.parametrize(("header", "status"), [("Content-Length: 1048577", 413), ("Transfer-Encoding: chunked", 411)])
def test_a_long_body_is_refused_before_it_is_sent(port, header, status):
    with socket.create_connection(("127.0.0.1", port), timeout=30) as connection:
        connection.sendall(f"POST /read HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\n{header}\r\n\r\n".encode())
        assert int(connection.recv(100).split()[1]) == status


@pytest.mark.parametrize(
    ("fields", "wrong"),
    [
        ({"n": "33"}, "n"),
        ({"n": "9" * 5000}, "n"),
        ({"rows": "1 2\n" * 201}, "rows"),
        ({"rows": "2 " * 33}, "rows"),
        ({"rows": "1 2\n" * 23, "n": "32"}, "n"),
        ({"rows": "1 2 3 4 5\n" * 200, "beside": "on", "algorithm2": "cordic"}, "rows"),
        ({"channels": "33"}, "channels"),
        ({"sqrt": "65"}, "sqrt"),
        ({"beside": "on", "add2": "1000000"}, "add2"),
        ({"processors": "10000000"}, "processors"),
    ],
)
def test_oversize_work_is_refused_before_it_runs(ask, fields, wrong, no_runs):
    for path in ("/run", "/download?name=verilog.zip"):
        assert list(ask(path, ROWS | fields).body["errors"]) == [wrong]


def test_too_many_steps_are_not_drawn(ask):
    assert "steps" in ask("/run", {"rows": "1\n" * 200, "sqrt": "64"}).body["errors"]["rows"]


def archive(file):
    with ZipFile(file, "w", ZIP_DEFLATED) as packed:
        packed.writestr("xl/workbook.xml", bytes(2**23))


def far_cell(file):
    book = Workbook()
    book.active["A1"] = book.active["ZZ70000"] = 1
    book.save(file)


SWELLING = {
    "npz": lambda file: np.savez_compressed(file, rows=np.zeros((2**16, 16))),
    "xlsx": archive,
    "far cell": far_cell,
    "mat": lambda file: savemat(file, {"rows": np.zeros((2**15, 20))}, do_compression=True),
    "sparse mat": lambda file: savemat(file, {"rows": sparse.csc_array((200_000, 2000))}),
    "market": lambda file: file.write(b"%%MatrixMarket matrix coordinate real general\n% 1\n200000 2000 0\n"),
    "utf-16": lambda file: file.write("%%MatrixMarket matrix coordinate real general\r9999 999 0".encode("utf-16")),
    "octave": lambda file: file.write(b"# name: X\n# type: sparse matrix\n# nnz: 0\n# rows: 200000\n# columns: 2000\n"),
}


@pytest.mark.parametrize("kind", SWELLING)
def test_a_file_that_unpacks_large_never_reaches_the_reader(ask, kind):
    SWELLING[kind](file := io.BytesIO())
    with mock.patch("systolic.files.read_rows") as reader:
        assert "unpacks" in ask("/read", file.getvalue()).body["errors"]["rows"]
    reader.assert_not_called()
