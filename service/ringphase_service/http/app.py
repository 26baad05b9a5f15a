"""The FastAPI application."""

from __future__ import annotations

from importlib.metadata import version

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi.responses import RedirectResponse

from ringphase_service.http import openapi, problems
from ringphase_service.http.context import Context
from ringphase_service.http.middleware import Entrance
from ringphase_service.http.routes import files, manage, operation, status, submit

EXPOSED = ["Content-Disposition", "ETag", "Idempotent-Replayed", "Location", "Retry-After"]


def create_app(context: Context) -> FastAPI:
    """The app starts and stops the context's workers with itself."""
    app = FastAPI(
        title="ringphase",
        version=version("ringphase"),
        summary="The complex far field and its source, from measured power patterns.",
        lifespan=lambda _: context.running(),
        root_path=context.settings.root_path,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.context = context
    # Routes are tried in order, and pollers are most of the traffic.
    for router in (status.router, submit.router, manage.router, files.router, operation.probes, operation.router):
        app.include_router(router)
    app.add_api_route("/", lambda: RedirectResponse("docs"), include_in_schema=False)
    app.add_middleware(Entrance, context=context)
    if origins := context.settings.cors_origins:
        app.add_middleware(
            CORSMiddleware, allow_origins=origins, allow_methods=["*"], allow_headers=["*"], expose_headers=EXPOSED
        )
    problems.install(app)
    openapi.install(app)
    return app
