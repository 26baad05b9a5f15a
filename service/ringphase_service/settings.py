"""Settings of the server and the workers: flags first, then RINGPHASE_* variables, then these defaults."""

from __future__ import annotations

import base64
import ipaddress
import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from ringphase import InputError
from ringphase.internal import devices, usable_cores

PREFIX = "RINGPHASE_"
CORES_PER_WORKER, BYTES_PER_WORKER, MOST_WORKERS = 2, 4 * 2**30, 8  # for the default number of workers


def _memory_bytes() -> int:
    """Of the container, or else of the machine. Where neither is known, as on Windows, enough for two workers."""
    found = []
    with suppress(OSError, ValueError):
        found.append(int(Path("/sys/fs/cgroup/memory.max").read_bytes()))
    with suppress(AttributeError, OSError, ValueError):
        found.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(found, default=2 * BYTES_PER_WORKER)


def _split(value: Any) -> Any:
    return (
        [part.strip().lower().rstrip("/") for part in value.split(",") if part.strip()] if type(value) is str else value
    )


Names = Annotated[list[str], NoDecode, BeforeValidator(_split)]


def _signing_keys(secrets: str | None) -> list[bytes]:
    """There may be several, with spaces between, while one replaces another."""
    try:
        return [base64.b64decode(each.removeprefix("whsec_"), validate=True) for each in (secrets or "").split()]
    except ValueError:
        return []


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Settings(BaseSettings):
    """docs/deployment.md explains each."""

    model_config = SettingsConfigDict(env_prefix=PREFIX, frozen=True, env_ignore_empty=True, allow_inf_nan=False)

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    root_path: str = Field(default="", pattern=r"^(/[\w.~-]+)*$")
    tls_cert: Path | None = None
    tls_key: Path | None = None
    allow_anonymous: bool = False
    allowed_hosts: Names = []
    cors_origins: Names = []

    data_dir: Path = Path("ringphase-data")
    database_url: str | None = Field(default=None, repr=False)
    storage_url: str | None = None
    storage_options: dict[str, Any] = Field(default={}, repr=False)
    retention_days: float | None = Field(default=None, gt=0)
    min_free_mb: float = Field(default=100, ge=0)
    storage_wait_s: float = Field(default=300, ge=0)

    device: Literal["auto", "cpu", "cuda"] = "auto"
    workers: int | None = Field(default=None, ge=0, le=64)
    reuse_mb: int = Field(default=256, ge=0)
    cores: int | None = Field(default=None, ge=1)
    worker_timeout_s: float = Field(default=15, ge=1)
    drain_s: float = Field(default=25, ge=0)
    max_attempts: int = Field(default=3, ge=1)

    max_upload_mb: float = Field(default=256, gt=0)
    max_queued: int = Field(default=1000, ge=1)
    max_time_budget_s: float = Field(default=3600, gt=0)
    requests_per_minute: int | None = Field(default=None, ge=0)

    callback_hosts: Names = []
    callback_secret: str | None = Field(default=None, repr=False, validate_default=True)

    log_format: Literal["json", "text"] = "json"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("cors_origins")
    @classmethod
    def _origins(cls, origins: list[str]) -> list[str]:
        if not all(re.fullmatch(r"\*|https?://[^/\s]+", origin) for origin in origins):
            raise ValueError("must be origins without a path, such as https://lab.example:8443")
        return origins

    @field_validator("callback_hosts")
    @classmethod
    def _hosts(cls, hosts: list[str]) -> list[str]:
        if not all(re.fullmatch(r"([a-z0-9._-]+|\[[0-9a-f:.]+\])(:\d{1,5})?", host) for host in hosts):
            raise ValueError("must be hosts, each perhaps with a port, such as rig.example:8443")
        return hosts

    @field_validator("callback_secret")
    @classmethod
    def _secrets(cls, secrets: str | None, known: ValidationInfo) -> str | None:
        keys = _signing_keys(secrets)
        if (secrets or known.data.get("callback_hosts")) and not (keys and all(24 <= len(key) <= 64 for key in keys)):
            raise ValueError("must be whsec_ and then 24 to 64 random bytes in Base64, to sign the callbacks with")
        return secrets

    @property
    def signing_keys(self) -> list[bytes]:
        return _signing_keys(self.callback_secret)

    @property
    def worker_count(self) -> int:
        """One for a GPU, and otherwise as many as the cores and the memory carry."""
        if self.workers is not None:
            return self.workers
        if self.device == "cuda" or (self.device == "auto" and devices.why_no_gpu() is None):
            return 1
        return max(min(self.all_cores // CORES_PER_WORKER, _memory_bytes() // BYTES_PER_WORKER, MOST_WORKERS), 1)

    @property
    def all_cores(self) -> int:
        return self.cores or usable_cores()

    def as_environment(self) -> dict[str, str]:
        """For a child process. Every setting is there, so that none comes from this process's own environment."""

        def text(value: Any) -> str:
            return ",".join(value) if type(value) is list else json.dumps(value) if type(value) is dict else str(value)

        return {PREFIX + name.upper(): "" if value is None else text(value) for name, value in self}


def load_settings(**flags: Any) -> Settings:
    """A flag that is None was not given."""
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0])
        shown = f", not {fault['input']!r}" if Settings.model_fields[name].repr else ""
        raise InputError(name, fault["msg"].removeprefix("Value error, ") + shown) from error
    except ValueError as error:  # pydantic-settings raises its own for the one setting that it decodes
        raise InputError("storage_options", "must be a JSON object") from error
