"""The local server: whom it answers, and which reply each path gets.

The page is at `/`. Every other path takes a POST, and answers bad input with JSON: `errors`, a message by field.
"""

import json
import re
import socket
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from http import HTTPStatus

from werkzeug import Request, Response, exceptions
from werkzeug.serving import BaseWSGIServer, WSGIRequestHandler, make_server

from ...errors import InputError
from . import _replies, _rows
from ._algorithms import BUILT_IN_ALGORITHMS, OfferedAlgorithms
from ._limits import ADVICE, MOST_BYTES
from ._presets import Preset
from ._refusal import Refused, blaming

_Route = Callable[[Request], Response]

_LOOPBACK = "127.0.0.1"
# The port may be any, since ssh can forward this server's under another number.
_LOOPBACK_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:[0-9]{1,5})?")
_HEADERS = {
    # The page and the player are each one file, so nothing is ever loaded from anywhere.
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_FIGURE_KEYS = ("step", "cell", "row", "channel", "region", "heat_map")
# Arrays keep caches, and matplotlib has global state.
_ONE_AT_A_TIME = threading.Lock()


class _QuietHandler(WSGIRequestHandler):
    """Keeps a line for each request out of the user's terminal."""

    def log_request(self, code: int | str = "-", size: int | str = "-") -> None:
        pass


@contextmanager
def listening(
    presets: Sequence[Preset], port: int, algorithms: OfferedAlgorithms = BUILT_IN_ALGORITHMS
) -> Iterator[BaseWSGIServer]:
    """Yield a server that is bound to a loopback port, and ready for `serve_forever`. Port 0 is any free port."""
    page = _replies.page(presets, algorithms)
    routes: dict[str, _Route] = {
        "/run": partial(_run, algorithms),
        "/read": _read,
        "/flip": _flip,
        "/download": partial(_download, algorithms),
    }

    @Request.application
    def application(request: Request) -> Response:
        try:
            _refuse_strangers(request, server.port)
            response = Response(page, mimetype="text/html") if request.path == "/" else _answer_post(request, routes)
        except Refused as refusal:
            response = _json({"errors": refusal.errors}, HTTPStatus.UNPROCESSABLE_ENTITY)
        except exceptions.HTTPException as error:
            response = _json({"errors": {"page": error.description}}, error.code)
        response.headers.update(_HEADERS)
        return response

    with _bound_socket(port) as bound:
        server = make_server(
            _LOOPBACK, port, application, threaded=True, request_handler=_QuietHandler, fd=bound.fileno()
        )
    with server:
        yield server


def _bound_socket(port: int) -> socket.socket:
    """Bind the port here, because Werkzeug would end the process if it found the port taken."""
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        reason = f"Cannot listen on port {port} ({error.strerror})."
        raise InputError(f"{reason} Pick another, or leave out --port.") from None


def _refuse_strangers(request: Request, port: int) -> None:
    """Refuse a request whose Host is not a name of loopback, or whose Origin is not that Host.

    Any site can make a browser send requests here, even under a name of its own that it points at loopback.
    """
    host = request.headers.get("Host", "")
    if not _LOOPBACK_HOST.fullmatch(host):
        raise exceptions.Forbidden(f"This server answers only at http://{_LOOPBACK}:{port}/.")
    origin = request.headers.get("Origin")
    if origin is not None and origin != f"http://{host}":
        raise exceptions.Forbidden("This server answers only its own page.")


def _answer_post(request: Request, routes: Mapping[str, _Route]) -> Response:
    if request.path not in routes:
        raise exceptions.NotFound
    if request.method != "POST":
        raise exceptions.MethodNotAllowed
    if request.content_length is None:
        raise exceptions.LengthRequired
    if request.content_length > MOST_BYTES:
        raise exceptions.RequestEntityTooLarge(f"The page's limit is {MOST_BYTES / 2**20:g} MiB. {ADVICE}")
    # The request keeps its body. It is read before the lock is taken, so that a slow sender holds up nobody else.
    request.get_data()
    with _ONE_AT_A_TIME, blaming("rows"):
        return routes[request.path](request)


def _run(algorithms: OfferedAlgorithms, request: Request) -> Response:
    return _json(_replies.run_reply(_settings_in(request), algorithms, whole_player="whole" in request.args))


def _read(request: Request) -> Response:
    return _json(_replies.file_reply(request.get_data(), request.args.get("suffix", "")))


def _flip(request: Request) -> Response:
    text = _settings_in(request).get("rows", "")
    row = request.args.get("row", default=0, type=int)
    return _json({"rows": _rows.flipped(text, row)})


def _download(algorithms: OfferedAlgorithms, request: Request) -> Response:
    content = _replies.download(
        request.args.get("name", ""),
        _settings_in(request),
        algorithms,
        figure=_figure_in(request),
        symbols="symbols" in request.args,
    )
    return Response(content, mimetype="application/octet-stream")


def _parsed(text: str | bytes) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _figure_in(request: Request) -> dict[str, object]:
    """What the player shows. `Animation.save` checks the values."""
    figure = _parsed(request.args.get("figure", "{}"))
    if not isinstance(figure, dict) or not figure.keys() <= set(_FIGURE_KEYS):
        raise exceptions.BadRequest(f"The figure must be a JSON object of: {', '.join(_FIGURE_KEYS)}.")
    return {"step": request.args.get("step", type=int)} | figure


def _settings_in(request: Request) -> dict[str, str]:
    settings = _parsed(request.get_data())
    if not isinstance(settings, dict) or not all(isinstance(value, str) for value in settings.values()):
        raise exceptions.BadRequest("The settings must be a JSON object of texts.")
    return settings


def _json(document: Mapping[str, object], status: int | None = HTTPStatus.OK) -> Response:
    return Response(json.dumps(document), status, mimetype="application/json")
