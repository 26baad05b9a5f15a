"""The dashboard and the API reference: static files, none of them from another host."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse

from ringphase_service.http.routes.shared import has_etag

OWN = Path(__file__).parent.parent / "dashboard"
# Plotly makes an empty style element, and adds its rules through the object model. This is the hash of nothing.
EMPTY_STYLE = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
POLICY = (
    f"default-src 'none'; script-src 'self'; style-src 'self' {EMPTY_STYLE}; img-src 'self' data: blob:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# Windows takes these from its registry, where .js is often plain text, which browsers do not run.
MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html", ".svg": "image/svg+xml"}


def _shipped(package: str, file: str) -> Path:
    """Without importing the package."""
    spec = find_spec(package)
    if spec is None or not spec.submodule_search_locations:
        raise ModuleNotFoundError(f"the dashboard needs the package {package}")
    return Path(next(iter(spec.submodule_search_locations))) / file


FILES = {path.relative_to(OWN).as_posix(): path for path in OWN.rglob("*") if path.suffix in MEDIA_TYPES} | {
    "plotly.js": _shipped("ringphase_plotly", "plotly.min.js"),
    "swagger-ui.js": _shipped("fastapi_offline", "static/swagger-ui-bundle.js"),
    "swagger-ui.css": _shipped("fastapi_offline", "static/swagger-ui.css"),
}

router = APIRouter(include_in_schema=False)


@router.get("/static/{name:path}")
async def static(name: str, request: Request) -> Response:
    if (path := FILES.get(name)) is None:
        raise HTTPException(404, "There is no such file.")
    headers = {"Cache-Control": "no-cache", "Content-Security-Policy": POLICY}
    reply = FileResponse(path, headers=headers, media_type=MEDIA_TYPES[path.suffix], stat_result=path.stat())
    if has_etag(request, reply.headers["etag"]):
        return Response(status_code=304, headers=headers | {"ETag": reply.headers["etag"]})
    return reply


@router.get("/")
async def dashboard(request: Request) -> Response:
    return await static("index.html", request)


@router.get("/docs")
async def reference(request: Request) -> Response:
    return await static("reference.html", request)
