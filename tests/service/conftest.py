import pytest

from support.serving import serving


@pytest.fixture(scope="session")
def http(tmp_path_factory):
    """A real server with a real worker process."""
    with serving(tmp_path_factory.mktemp("data"), workers=1, max_upload_mb=4) as client:
        yield client


@pytest.fixture(scope="session")
def postgres():
    import facility

    if facility.postgres_programs() is None:
        pytest.skip("PostgreSQL is not installed")
    with facility.postgres() as cluster:
        yield cluster


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.further)])
def database_url(request):
    return request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else None


@pytest.fixture
def idle(tmp_path, database_url):
    """A server without a worker, on each database."""
    with serving(tmp_path, database_url=database_url) as client:
        yield client
