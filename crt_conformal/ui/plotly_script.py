"""Serves the browser's copy of Plotly from the installed package, so that no other host is asked for it."""

from functools import cache
from importlib.metadata import version
from importlib.resources import files

from starlette.requests import Request
from starlette.responses import FileResponse
from starlette.routing import Route

_NAME = "plotly.min.js"


@cache
def address() -> str:
    """The script's address, relative to any screen. It names the version, so a browser may keep it."""
    return f"{_NAME}?version={version('plotly')}"


def _serve(request: Request) -> FileResponse:
    path = str(files("plotly") / "package_data" / _NAME)
    return FileResponse(path, media_type="text/javascript", headers={"Cache-Control": "max-age=31536000"})


ROUTE = Route(f"/{{base:path}}{_NAME}", _serve)  # under any base path that the server was given
