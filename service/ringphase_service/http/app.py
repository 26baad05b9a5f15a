"""The FastAPI application."""

from __future__ import annotations

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.responses import RedirectResponse

from ringphase_service.http import openapi, problems
from ringphase_service.http.routes import router
from ringphase_service.jobs.heartbeats import Heartbeats
from ringphase_service.jobs.store import Store
from ringphase_service.jobs.supervisor import Supervisor
from ringphase_service.settings import Settings


def create_app(settings: Settings) -> FastAPI:
    """The app starts and stops `settings.workers` worker processes with itself."""
    store = Store(settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        heartbeats = Heartbeats(store.engine, settings.worker_timeout_s)
        supervisors = [Supervisor(settings, heartbeats) for _ in range(settings.workers)]
        yield
        for supervisor in supervisors:
            supervisor.stop()
        store.close()

    app = FastAPI(
        title="ringphase",
        version=version("ringphase"),
        summary="The complex far field and its source, from measured power patterns.",
        lifespan=lifespan,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings, app.state.store = settings, store
    app.include_router(router)
    app.add_api_route("/", lambda: RedirectResponse("docs"), include_in_schema=False)
    problems.install(app)
    openapi.install(app)
    return app
