"""Settings of the server and the workers: flags first, then RINGPHASE_* variables, then these defaults."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

PREFIX = "RINGPHASE_"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    data_dir: Path = Path("ringphase-data")
    device: Literal["auto", "cpu", "cuda"] = "auto"
    workers: int = Field(default=1, ge=0, le=64)
    max_upload_mb: float = Field(default=256, gt=0)
    worker_timeout_s: float = Field(default=15, ge=1)

    def as_environment(self) -> dict[str, str]:
        """For a child process."""
        return {PREFIX + name.upper(): str(value) for name, value in self.model_dump(exclude_none=True).items()}
