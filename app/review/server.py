"""Serves the review's page on 127.0.0.1, to the holder of its token alone."""

import logging
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import PurePosixPath
from typing import Any

import msgspec
from flask import Blueprint, Flask, Response, abort, request
from waitress.server import create_server

from hypnostream.review.content import PageContent
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import StageName
from hypnostream.streamer.text import readable

_HOST = "127.0.0.1"
_MOST_BYTES = 1000  # of a request's body
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class _StageRequest(msgspec.Struct):
    stage: StageName | None


@contextmanager
def serving(content: PageContent, port: int = 0) -> Iterator[str]:
    """Answer requests in other threads. Yields the page's address, with a free port by default."""
    token = secrets.token_urlsafe(24)
    app = Flask(__name__, static_folder=None)
    app.register_blueprint(_routes(content), url_prefix=f"/{token}")
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a held key makes a queue
    try:
        server: Any = create_server(app, host=_HOST, port=port, max_request_body_size=_MOST_BYTES)
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port}: {error.strerror}. Leave out --port."
        ) from None
    _guard(app, token, int(server.effective_port))
    thread = threading.Thread(target=server.run, name="review", daemon=True)
    thread.start()
    try:
        yield f"http://{_HOST}:{server.effective_port}/{token}/"
    finally:
        server.task_dispatcher.shutdown()  # which lets a change finish
        server.trigger.pull_trigger(lambda: server.asyncore.close_all(server._map))
        thread.join()


def _guard(app: Flask, token: str, port: int) -> None:
    """Host stops a site that points its name at this computer, and Origin any other's script."""

    @app.before_request
    def refuse_strangers() -> Response | None:
        host = request.headers.get("Host")
        origin = request.headers.get("Origin")
        is_own_origin = origin == f"http://{host}" or (not origin and request.method == "GET")
        has_token = secrets.compare_digest(request.path.split("/")[1].encode(), token.encode())
        if host in (f"{_HOST}:{port}", f"localhost:{port}") and is_own_origin and has_token:
            return None
        return Response("Open the address that `review` printed.\n", 403, mimetype="text/plain")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response


def _routes(content: PageContent) -> Blueprint:
    routes = Blueprint("review", __name__)
    editor = content.editor
    assets = {each.name: each for each in files("hypnostream.dashboards.review").iterdir()}

    @routes.get("/")
    @routes.get("/assets/<name>")
    def asset(name: str = "review.html") -> Response:
        # The system's own table of types may call a script plain text, as on Windows.
        if name not in assets or not (kind := _TYPES.get(PurePosixPath(name).suffix)):
            abort(404)
        return Response(assets[name].read_bytes(), mimetype=kind)

    @routes.get("/night")
    def night() -> Response:
        return _json(content.overview())

    @routes.get("/pages/<int:epoch>")
    def page(epoch: int) -> Response:
        if epoch >= len(content.night.stages):
            abort(404)
        return _json(content.page(epoch))

    @routes.get("/epochs")
    def epochs() -> Response:
        is_current = request.args.get("known", type=int) == editor.epochs()[0]
        return _json({} if is_current else content.epochs())

    @routes.post("/epochs/<int:epoch>/stage")
    def set_stage(epoch: int) -> Response:
        stage = msgspec.json.decode(request.get_data(), type=_StageRequest).stage
        return _json({"change": editor.set_stage(epoch, stage)} | content.epochs())

    @routes.post("/epochs/<int:epoch>/artefact")
    def toggle_artefact(epoch: int) -> Response:
        return _json({"change": editor.toggle_artefact(epoch)} | content.epochs())

    @routes.post("/changes/<int:change>/undo")
    def undo(change: int) -> Response:
        return _json({"epoch": editor.undo(change)} | content.epochs())

    @routes.errorhandler(InputError)
    @routes.errorhandler(msgspec.DecodeError)
    def refuse(error: Exception) -> Response:
        return _json({"error": readable(str(error))}, 400)

    return routes


def _json(value: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(value), status, mimetype="application/json")
