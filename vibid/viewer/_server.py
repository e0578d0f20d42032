"""The viewer's server. It listens on the loopback address, and answers only its own page."""

import os
import secrets
import socketserver
import sys
import threading
import webbrowser
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from types import TracebackType
from typing import Any, Self
from urllib.parse import parse_qsl, urlsplit

import orjson

from vibid.core._errors import VibidError
from vibid.core._files import PathLike
from vibid.viewer._answers import Answers
from vibid.viewer._shelf import Shelf

_LOOPBACK = "127.0.0.1"
_SCRIPT = "text/javascript; charset=utf-8"
# All that is ever sent from the disk. Bokeh's script comes from its installed package.
_ASSETS = {
    "/": ("vibid.viewer", "page.html", "text/html; charset=utf-8"),
    "/page.css": ("vibid.viewer", "page.css", "text/css; charset=utf-8"),
    "/page.js": ("vibid.viewer", "page.js", _SCRIPT),
    "/bokeh.js": ("bokeh", "server/static/js/bokeh.min.js", _SCRIPT),
}
_HEADERS = {
    # The browser itself then keeps the page from the network. Bokeh writes its styles and icons into the page.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; img-src data: blob:; "
    "style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads, request_queue_size = True, 32
    allow_reuse_address = os.name != "nt"  # there it would let another program share the port

    def __init__(self, port: int, answers: Answers) -> None:
        super().__init__((_LOOPBACK, port), _Handler)
        self.answers, self.token = answers, secrets.token_urlsafe(24)
        self.hosts = [f"{name}:{self.server_address[1]}" for name in (_LOOPBACK, "localhost")]

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a page that is closed does not wait for its answers
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 30  # seconds, for a connection that never asks

    def do_GET(self) -> None:
        try:
            address = urlsplit(self.path)
            form = dict(parse_qsl(address.query, keep_blank_values=True))
        except ValueError:
            return self._send(HTTPStatus.BAD_REQUEST, b"This is no address.")
        if not self._is_own(form):
            return self._send(HTTPStatus.FORBIDDEN, b"Open the whole link that vibid view printed, with its token.")
        if address.path in _ASSETS:
            package, name, kind = _ASSETS[address.path]
            content = files(package).joinpath(name).read_bytes()
            return self._send(HTTPStatus.OK, content.replace(b"{{token}}", self.server.token.encode()), kind)
        if (answer := self.server.answers.to(address.path.removeprefix("/"), form)) is None:
            return self._send(HTTPStatus.NOT_FOUND, b"There is nothing here.")
        content = orjson.dumps(_encodable(answer), option=orjson.OPT_SERIALIZE_NUMPY)  # it writes NaN as null
        return self._send(HTTPStatus.OK, content, "application/json")

    def _is_own(self, form: Mapping[str, str]) -> bool:
        """Another site may point its own name at the loopback address, so the host's name is checked too."""
        host = self.headers.get("Host", "")
        return (
            host in self.server.hosts
            and self.headers.get("Origin", f"http://{host}") == f"http://{host}"
            and secrets.compare_digest(form.get("token", "").encode(), self.server.token.encode())
        )

    def _send(self, status: HTTPStatus, content: bytes, kind: str = "text/plain; charset=utf-8") -> None:
        self.send_response(status)
        for name, value in (_HEADERS | {"Content-Type": kind, "Content-Length": str(len(content))}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, format: str, *args: Any) -> None:
        """Nothing, since each request holds the token."""


def _encodable(value: object) -> object:
    """A file's name need not be valid text."""
    if isinstance(value, Mapping):
        return {key: _encodable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_encodable, value))
    return value.encode("utf-8", "backslashreplace").decode() if isinstance(value, str) else value


class Viewer:
    """A running viewer, as `view` returns it. It runs until it is closed, or until Python ends."""

    url: str
    """The link to its page. Whoever has it, on this computer, can read what the viewer was opened on."""

    def __init__(self, server: _Server) -> None:
        self._server, self.url = server, f"http://{server.hosts[0]}/?token={server.token}"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()

    def close(self) -> None:
        """Stop serving the page. Leaving a `with` block does the same.

        Examples
        --------
        >>> import vibid
        >>> vibid.view(".", browser=False).close()
        """
        self._server.shutdown()
        self._server.server_close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Viewer at {self.url}"


def view(
    paths: PathLike | Sequence[PathLike],
    *,
    model: PathLike | None = None,
    spec: PathLike | None = None,
    channel: str | int | None = None,
    rate: float | None = None,
    unit: str | None = None,
    sensitivity: str | float | None = None,
    gain: float | None = None,
    chain: PathLike | None = None,
    segment: int | None = None,
    time: Sequence[float] | None = None,
    port: int = 0,
    browser: bool = True,
) -> Viewer:
    """Start a viewer on some recordings, and open its page in the browser.

    The page needs no network. It can be reached only from this computer and with the random token in its link, and it
    shows nothing but what it was opened on.

    Parameters
    ----------
    paths : path or sequence of path
        Recordings, or folders of them. The models, specs and profiles that lie in such a folder can be chosen too.
    model, spec : path, optional
        A model or measured W for the tip, and a spec whose masks are drawn. Each is a file or a shipped one's name.
    channel, rate, unit, sensitivity, gain, chain, segment : optional
        What the page's form holds at first: the channel's name or position, and the arguments of `read`.
    time : (float, float), optional
        The stretch that is selected at first, in s.
    port : int, optional
        The port to listen on. By default it is any free one.
    browser : bool, optional
        If False, no browser is started; open the viewer's `url` yourself.

    Returns
    -------
    Viewer
        It is running already, beside your program.

    Raises
    ------
    VibidError
        If a path does not exist, or the port is taken.

    Examples
    --------
    >>> import vibid
    >>> with vibid.view(".", model="stand", browser=False) as viewer:
    ...     viewer.url.startswith("http://127.0.0.1:")
    True
    """
    shelf = Shelf(
        [paths] if isinstance(paths, str | os.PathLike) else paths, {"model": model, "spec": spec, "chain": chain}
    )
    given = {
        "channel": channel,
        "rate": rate,
        "unit": unit,
        "sensitivity": sensitivity,
        "gain": gain,
        "segment": segment,
    }
    given |= dict(zip(("start", "stop"), time or (), strict=False))
    start = {
        key: str(value).removesuffix(".0" * isinstance(value, float))
        for key, value in given.items()
        if value is not None
    }
    try:
        viewer = Viewer(_Server(port, Answers(shelf, start)))
    except (OSError, OverflowError) as error:
        raise VibidError(f"cannot listen on port {port}: {error}. Choose another, or leave it out.") from None
    if browser:  # on a thread, since a browser that runs in the terminal does not return
        threading.Thread(target=webbrowser.open, args=(viewer.url,), daemon=True).start()
    return viewer
