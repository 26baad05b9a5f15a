"""Prometheus metrics: this server's requests, and the whole installation's jobs and workers."""

from __future__ import annotations

import time
from collections import Counter as Tally
from collections.abc import Iterator
from typing import get_args

import sqlalchemy as sa
from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ringphase_api.status import AnyVerdict, State
from ringphase_service.jobs.database import OUTAGES
from ringphase_service.jobs.store import Store
from ringphase_service.jobs.tables import jobs

SECONDS = (0.005, 0.025, 0.1, 0.5, 2.5, 10, 60)


def _by(name: str, meaning: str, label: str, counts: dict[str, int]) -> Metric:
    family = GaugeMetricFamily(name, meaning, labels=[label])
    for value, count in counts.items():
        family.add_metric([value], count)
    return family


class _Stored(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def _counts(self, column: str, values: tuple[str, ...]) -> dict[str, int]:
        found = self._store.database.rows(sa.select(jobs.c[column], sa.func.count()).group_by(jobs.c[column]))
        return dict.fromkeys(values, 0) | {row[0]: row[1] for row in found if row[0]}

    def _read(self) -> list[Metric]:
        first = self._store.database.rows(sa.select(sa.func.min(jobs.c.created_at)).where(jobs.c.state == "queued"))
        devices = {"cpu": 0, "cuda": 0} | Tally(worker.device for worker in self._store.heartbeats.alive())
        waited = time.time() - oldest if (oldest := first[0][0]) else 0
        return [
            _by("ringphase_jobs", "Stored jobs.", "state", self._counts("state", get_args(State))),
            _by("ringphase_verdicts", "Stored results.", "verdict", self._counts("verdict", get_args(AnyVerdict))),
            _by("ringphase_workers", "Workers that are alive.", "device", devices),
            GaugeMetricFamily("ringphase_oldest_queued_seconds", "The longest wait in the queue.", waited),
        ]

    def collect(self) -> Iterator[Metric]:
        try:
            found = self._read()
        except OUTAGES:
            found = []
        yield from found
        yield GaugeMetricFamily("ringphase_database_up", "Whether the database answers.", int(bool(found)))


class Metrics:
    def __init__(self, store: Store) -> None:
        self._registry = registry = CollectorRegistry()
        self._requests = Counter("ringphase_requests", "HTTP requests.", ["route", "status"], registry=registry)
        self._seconds = Histogram(
            "ringphase_request_seconds", "Time to answer, with any wait.", ["route"], buckets=SECONDS, registry=registry
        )
        ProcessCollector(registry=registry)
        registry.register(_Stored(store))

    def count(self, route: str, status: int, seconds: float) -> None:
        self._requests.labels(route, status).inc()
        self._seconds.labels(route).observe(seconds)

    def text(self) -> bytes:
        return generate_latest(self._registry)
