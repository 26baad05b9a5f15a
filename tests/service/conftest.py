import httpx
import pytest

from ringphase_service.http.server import Server
from ringphase_service.settings import Settings


@pytest.fixture(scope="session")
def http(tmp_path_factory):
    """A real server with a real worker process."""
    settings = Settings(port=0, data_dir=tmp_path_factory.mktemp("data"), device="cpu", max_upload_mb=4)
    with Server(settings).in_background() as url, httpx.Client(base_url=url, timeout=60, trust_env=False) as client:
        yield client
