import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    if "PYTEST_XDIST_WORKER" in os.environ:  # the cores are taken by the other tests
        os.environ.setdefault("RINGPHASE_CORES", "1")


def pytest_addoption(parser):
    parser.addoption("--further", action="store_true", help="also run the tests marked further")
    parser.addoption("--no-skips", action="store_true", help="fail any skipped test, except those that need a GPU")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--further"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("further")])
        items[:] = [item for item in items if not item.get_closest_marker("further")]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips") and not item.get_closest_marker("gpu"):
        report.outcome, report.longrepr = "failed", f"skipped, but --no-skips is set: {report.longrepr}"
    return report


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs the command line in this process, in an empty folder: → (exit code, output, error output)."""
    from ringphase_service.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["ringphase", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run
