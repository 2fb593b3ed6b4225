"""The studio's routes."""

from __future__ import annotations

import asyncio
import json
import socket
import tempfile
import warnings
from collections.abc import Awaitable, Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from urllib.parse import quote

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from technocat.errors import SettingsError, TechnocatError, TechnocatWarning, reason
from technocat.model.fields import build
from technocat.report.page import STATIC as SHARED_STATIC
from technocat.studio import answers
from technocat.studio.actions import StudioAction
from technocat.studio.guard import LocalOnly
from technocat.studio.session import StaleView, StudioSession

MOST_UPLOAD_BYTES = 500 * 2**20
_MOST_ACTION_BYTES = 2**16
_TYPES = {
    ".js": "text/javascript; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
}
_STATIC = Path(__file__).with_name("static")


class _Files(StaticFiles):
    """Types by our own table, as some Windows machines call a script plain text, which no browser then runs."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["Content-Type"] = _TYPES.get(Path(path).suffix, "application/octet-stream")
        return response


def _json(content: object, status: int = 200) -> Response:
    return Response(json.dumps(content), status, media_type="application/json")


def _refusal(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return _json({"error": error.detail}, error.status_code)
    return _json({"error": str(error)}, 409 if isinstance(error, StaleView) else 400)


async def _receive(request: Request, most_bytes: int, keep: Callable[[bytes], object]) -> None:
    too_large = HTTPException(
        413, f"this is over the limit of {most_bytes / 2**20:.3g} MB; cut it, or use 'technocat score'"
    )
    stated, size = request.headers.get("content-length", ""), 0
    if stated.isdecimal() and int(stated) > most_bytes:
        raise too_large
    async for chunk in request.stream():
        size += len(chunk)
        if size > most_bytes:
            raise too_large
        keep(chunk)


def make_app(session: StudioSession, port: int) -> LocalOnly:
    worker = ThreadPoolExecutor(1)  # one thing at a time is done to the session

    async def in_turn(function: Callable[..., Any], *arguments: Any) -> Any:
        return await asyncio.get_running_loop().run_in_executor(worker, function, *arguments)

    def state_after(step: Callable[[], object], known_pages: Collection[str] = ()) -> Response:
        with warnings.catch_warnings(record=True, action="always") as caught:
            session.progress = {}
            step()
            state = session.state(known_pages)
        notices = dict.fromkeys(
            str(warning.message) for warning in caught or () if issubclass(warning.category, TechnocatWarning)
        )
        return _json(state | {"notices": list(notices), "most_upload_bytes": MOST_UPLOAD_BYTES})

    async def state(_: Request) -> Any:
        return await in_turn(state_after, lambda: None)

    async def act(request: Request) -> Any:
        body = bytearray()
        await _receive(request, _MOST_ACTION_BYTES, body.extend)
        try:
            action = build(StudioAction, json.loads(body), "action")
        except (ValueError, RecursionError):
            raise SettingsError("the action is not JSON") from None
        return await in_turn(state_after, lambda: action.carry_out(session), action.known_pages)

    async def upload(request: Request) -> Any:
        with tempfile.TemporaryDirectory(prefix="technocat-") as scratch:
            with Path(scratch, "upload").open("wb") as file:
                await _receive(request, MOST_UPLOAD_BYTES, file.write)
            if request.url.path == "/api/other":
                return await in_turn(state_after, lambda: session.morph_to(Path(file.name)))
            name = request.query_params.get("name", "")
            return await in_turn(state_after, lambda: session.upload(name, Path(file.name)))

    async def timbres(request: Request) -> Response:
        query = request.query_params
        axes = query.get("x", ""), query.get("y", "")
        return _json(await in_turn(answers.map_points, session, query.get("method", "pca"), axes))

    async def alternatives(request: Request) -> Response:
        return _json(await in_turn(answers.alternatives, session, request.path_params["event"]))

    def numbered_sound(make: Callable[[StudioSession, int], bytes]) -> Callable[[Request], Awaitable[Response]]:
        async def answer(request: Request) -> Response:
            return Response(await in_turn(make, session, request.path_params["number"]), media_type="audio/wav")

        return answer

    async def audio(request: Request) -> Response:
        name, silent = request.path_params["name"], request.query_params.get("silent", "").split(",")
        return Response(await in_turn(answers.piece_wav, session, name, silent), media_type="audio/wav")

    async def verdict(_: Request) -> Response:
        return _json(await in_turn(answers.verdict, session))

    async def picture(_: Request) -> Response:
        return Response(await in_turn(answers.picture_png, session), media_type="image/png")

    async def download(request: Request) -> Response:
        format_name, parts = request.path_params["format"], request.query_params.get("parts") == "true"
        name, content = await in_turn(lambda: answers.download(session, format_name, parts=parts))
        plain = name.encode("ascii", "replace").decode().replace("?", "_")
        headers = {"Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name)}"}
        return Response(content, headers=headers, media_type="application/octet-stream")

    routes = [
        Route("/", lambda _: FileResponse(_STATIC / "index.html", media_type=_TYPES[".html"])),
        Route("/api/state", state),
        Route("/api/progress", lambda _: _json(session.progress)),
        Route("/api/action", act, methods=["POST"]),
        Route("/api/target", upload, methods=["POST"]),
        Route("/api/other", upload, methods=["POST"]),
        Route("/api/map", timbres),
        Route("/api/alternatives/{event:int}", alternatives),
        Route("/api/sound/{number:int}", numbered_sound(answers.sample_wav)),
        Route("/api/note/{number:int}", numbered_sound(answers.note_wav)),
        Route("/api/version/{number:int}", numbered_sound(answers.version_wav)),
        Route("/api/audio/{name}", audio),
        Route("/api/verdict", verdict),
        Route("/api/picture", picture),
        Route("/api/download/{format}", download),
        Mount("/studio/static", _Files(directory=_STATIC)),
        Mount("/report/static", _Files(directory=SHARED_STATIC)),
    ]
    return LocalOnly(
        Starlette(routes=routes, exception_handlers={TechnocatError: _refusal, HTTPException: _refusal}), port
    )


def serve(session: StudioSession, port: int, on_listening: Callable[[str], None]) -> None:
    """Until it is interrupted. Port 0 takes any that is free."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise SettingsError(f"port {port}: {reason(error).split(' (')[0]}; choose another with --port") from error
    port = listener.getsockname()[1]
    config = uvicorn.Config(make_app(session, port), log_level="error", lifespan="off", ws="none", proxy_headers=False)
    on_listening(f"http://127.0.0.1:{port}/")
    uvicorn.Server(config).run([listener])
