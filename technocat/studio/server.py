"""The studio's routes."""

from __future__ import annotations

import asyncio
import json
import socket
import tempfile
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from technocat.errors import SettingsError, TechnocatError, TechnocatWarning, reason
from technocat.model.fields import build, check_keys
from technocat.report.page import STATIC as SHARED_STATIC
from technocat.studio.guard import LocalOnly
from technocat.studio.session import CONTROLS, StudioSession

MOST_UPLOAD_BYTES = 500 * 2**20
_MOST_ACTION_BYTES = 2**16
_STATIC = Path(__file__).with_name("static")


@dataclass(frozen=True)
class _Action:
    action: Literal["change", "swap", "mark", "onset", "undo"]
    options: dict[str, Any] = field(default_factory=dict)
    ensemble: str | None = None
    kind: Literal["score", "loop"] | None = None
    index: int | None = None
    sound: int = -1
    time: float | None = None
    muted: bool | None = None
    locked: bool | None = None

    def carry_out(self, session: StudioSession) -> None:
        editor, index = session.editor, -1 if self.index is None else self.index
        if self.action == "change":
            # The page names an ensemble from a list, and so can never name a file.
            ensemble = self.ensemble and session.ensembles.get(self.ensemble)
            if self.ensemble and not ensemble:
                raise SettingsError(f"there is no ensemble '{self.ensemble}'")
            editor.change(check_keys(self.options, CONTROLS, "options"), ensemble, self.kind)
        elif self.action == "swap":
            editor.swap(index, self.sound)
        elif self.action == "mark":
            editor.mark(index, muted=self.muted, locked=self.locked)
        elif self.action == "onset":
            editor.move_onset(self.index, self.time)
        else:
            editor.undo()
        session.save()


def _json(content: object, status: int = 200) -> Response:
    return Response(json.dumps(content), status, media_type="application/json")


def _refusal(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return _json({"error": error.detail}, error.status_code)
    return _json({"error": str(error)}, 400)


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

    def state_after(step: Callable[[], object]) -> Response:
        with warnings.catch_warnings(record=True, action="always") as caught:
            step()
            state = session.state()
        notices = dict.fromkeys(str(one.message) for one in caught or () if issubclass(one.category, TechnocatWarning))
        return _json(state | {"notices": list(notices), "most_upload_bytes": MOST_UPLOAD_BYTES})

    async def state(_: Request) -> Any:
        return await in_turn(state_after, lambda: None)

    async def act(request: Request) -> Any:
        body = bytearray()
        await _receive(request, _MOST_ACTION_BYTES, body.extend)
        try:
            action = build(_Action, json.loads(body), "action")
        except (ValueError, RecursionError):
            raise SettingsError("the action is not JSON") from None
        return await in_turn(state_after, lambda: action.carry_out(session))

    async def upload(request: Request) -> Any:
        with tempfile.TemporaryDirectory(prefix="technocat-") as scratch:
            with Path(scratch, "upload").open("wb") as file:
                await _receive(request, MOST_UPLOAD_BYTES, file.write)
            return await in_turn(
                state_after, lambda: session.upload(request.query_params.get("name", ""), Path(file.name))
            )

    async def timbres(request: Request) -> Response:
        query = request.query_params
        return _json(await in_turn(session.map, query.get("method", "pca"), (query.get("x", ""), query.get("y", ""))))

    async def alternatives(request: Request) -> Response:
        return _json(await in_turn(session.alternatives, request.path_params["event"]))

    async def sound(request: Request) -> Response:
        return Response(await in_turn(session.sound, request.path_params["number"]), media_type="audio/wav")

    async def audio(request: Request) -> Response:
        return Response(await in_turn(session.audio, request.path_params["name"]), media_type="audio/wav")

    async def download(request: Request) -> Response:
        name, content = await in_turn(session.download, request.path_params["format"])
        return Response(
            content,
            headers={"Content-Disposition": f'attachment; filename="{name}"'},
            media_type="application/octet-stream",
        )

    routes = [
        Route("/", lambda _: FileResponse(_STATIC / "index.html")),
        Route("/api/state", state),
        Route("/api/action", act, methods=["POST"]),
        Route("/api/target", upload, methods=["POST"]),
        Route("/api/map", timbres),
        Route("/api/alternatives/{event:int}", alternatives),
        Route("/api/sound/{number:int}", sound),
        Route("/api/audio/{name}", audio),
        Route("/api/download/{format}", download),
        Mount("/studio/static", StaticFiles(directory=_STATIC)),
        Mount("/report/static", StaticFiles(directory=SHARED_STATIC)),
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
