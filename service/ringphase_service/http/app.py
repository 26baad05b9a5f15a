"""The FastAPI application."""

from __future__ import annotations

from importlib.metadata import version

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware

from ringphase_service.http import openapi, pages, problems
from ringphase_service.http.context import Context
from ringphase_service.http.middleware import Entrance
from ringphase_service.http.routes import analysis, files, lots, manage, operation, prepare, status, submit, views

EXPOSED = ["Content-Disposition", "ETag", "Idempotent-Replayed", "Location", "Retry-After"]


def create_app(context: Context) -> FastAPI:
    """The app starts and stops the context's workers with itself."""
    app = FastAPI(
        title="ringphase",
        version=version("ringphase"),
        summary="The complex far field and its source, from measured power patterns.",
        lifespan=lambda _: context.running(),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.context = context
    # Routes are tried in order, and pollers are most of the traffic.
    for subject in (status, submit, manage, files, views, analysis, lots, prepare, operation):
        app.include_router(subject.router)
    app.include_router(operation.probes)
    app.include_router(pages.router)
    app.add_middleware(Entrance, context=context)
    if origins := context.settings.cors_origins:
        app.add_middleware(
            CORSMiddleware, allow_origins=origins, allow_methods=["*"], allow_headers=["*"], expose_headers=EXPOSED
        )
    problems.install(app)
    openapi.install(app)
    return app
