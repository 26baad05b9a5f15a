"""`ringphase keys`. It works on the database itself, whether or not a server is running."""

import sys
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from ringphase_service.cli.options import DatabaseUrl, DataDir, StorageUrl

if TYPE_CHECKING:
    from ringphase_service.jobs.store import Store

app = Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Manage API keys. Once there is one, all callers need one."
)

Name = Annotated[str, Argument(help="Whose key it is, such as range-2. Jobs belong to this name.")]


def open_store(
    data_dir: Path | None, database_url: str | None = None, storage_url: str | None = None, must_exist: bool = False
) -> "closing[Store]":
    from ringphase import InputError
    from ringphase_service.jobs.database import SQLITE_FILE
    from ringphase_service.jobs.store import Store
    from ringphase_service.settings import load_settings

    settings = load_settings(data_dir=data_dir, database_url=database_url, storage_url=storage_url)
    if not (settings.database_url or (settings.data_dir / SQLITE_FILE).exists()):
        if must_exist:
            raise InputError("data_dir", f"{settings.data_dir} is not a ringphase data directory")
        print(f"Making a new data directory, {settings.data_dir}.", file=sys.stderr)
    return closing(Store(settings))


def _show(key: str) -> None:
    print("This is the only time that the key is shown:", file=sys.stderr)
    print(key)


@app.command()
def add(
    name: Name,
    admin: Annotated[bool, Option("--admin", help="It sees everyone's jobs, and the metrics.")] = False,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    storage_url: StorageUrl = None,
) -> None:
    """Make a key, and print it."""
    with open_store(data_dir, database_url, storage_url) as store:
        _show(store.keys.add(name, admin))


@app.command()
def rotate(
    name: Name, data_dir: DataDir = None, database_url: DatabaseUrl = None, storage_url: StorageUrl = None
) -> None:
    """Replace a key. The new one sees the old one's jobs."""
    with open_store(data_dir, database_url, storage_url, must_exist=True) as store:
        _show(store.keys.rotate(name))


@app.command()
def revoke(
    name: Name, data_dir: DataDir = None, database_url: DatabaseUrl = None, storage_url: StorageUrl = None
) -> None:
    """Stop a key from working. Its jobs stay."""
    with open_store(data_dir, database_url, storage_url, must_exist=True) as store:
        store.keys.revoke(name)


@app.command("list")
def list_keys(data_dir: DataDir = None, database_url: DatabaseUrl = None, storage_url: StorageUrl = None) -> None:
    """Show the keys' names."""
    with open_store(data_dir, database_url, storage_url, must_exist=True) as store:
        for key in store.keys.listed():
            kind = "revoked" if key.sha256 is None else "admin" if key.admin else "user"
            print(f"{key.name:<24} {kind:<8} {datetime.fromtimestamp(key.created_at, UTC):%Y-%m-%d}")
