"""What can be checked of the images without a Docker engine."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

from ringphase_service.cli.main import app
from ringphase_service.jobs import health_file
from ringphase_service.settings import PREFIX, Settings
from support.serving import serving, until

ROOT = Path(__file__).parents[2]
KNOWN = {PREFIX + name.upper() for name in Settings.model_fields} | {health_file.VARIABLE}
IMAGES = sorted((ROOT / "docker").glob("Dockerfile.*"))


def instructions(image, name):
    return re.findall(rf"^{name} (.*)", image.read_text().replace("\\\n", ""), re.MULTILINE)


def assert_parses(command, *arguments):
    typer.main.get_command(app).commands[command].make_context(command, list(arguments))


@pytest.mark.parametrize("image", IMAGES, ids=lambda image: image.name)
def test_an_image_runs_real_commands_and_settings_as_a_plain_user(image):
    assert instructions(image, "USER") == ["10001"]
    assert_parses(*json.loads(instructions(image, "CMD")[0]))
    assert_parses(*json.loads(instructions(image, "HEALTHCHECK")[0].partition("CMD")[2])[1:])
    assert health_file.VARIABLE in set(re.findall(r"RINGPHASE_\w+", image.read_text())) <= KNOWN
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert set(re.findall(r"/source\[(.*?)\]", image.read_text())[0].split(",")) <= extras.keys()


@pytest.mark.further
def test_what_the_images_copy_is_enough_to_build_the_package(tmp_path):
    (copied,) = {tuple(instructions(image, "COPY")) for image in IMAGES}
    for source in (source for line in copied for source in line.split()[:-1]):
        assert f"!{source}" in (ROOT / ".dockerignore").read_text().split()
        (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, tmp_path / source)
    subprocess.run([sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "."], cwd=tmp_path, check=True)
    assert len(list(tmp_path.glob("ringphase-*.whl"))) == 1


@pytest.mark.further
def test_the_compose_file_names_real_images_commands_and_settings():
    services = pytest.importorskip("yaml").safe_load((ROOT / "docker/compose.yaml").read_text())["services"]
    assert services.pop("database")["healthcheck"]
    assert services.keys() == {"server", "worker"}
    for service in services.values():
        assert ROOT / service["build"]["dockerfile"] in IMAGES
        assert_parses(*service["command"])
        assert {name for name in service["environment"] if name.startswith(PREFIX)} <= KNOWN
        assert int(service["stop_grace_period"].rstrip("s")) > Settings().drain_s


def test_the_health_check_follows_the_server(cli, tmp_path, monkeypatch):
    monkeypatch.setenv(health_file.VARIABLE, str(tmp_path / "pulse"))
    with monkeypatch.context() as patch:  # another test's server may still run in this process
        patch.setattr(health_file, "touch", lambda: None)
        (tmp_path / "pulse").unlink(missing_ok=True)
        assert cli("health")[0] == 1
    with serving(tmp_path):
        until(lambda: cli("health")[0] == 0)
    monkeypatch.setattr(health_file, "touch", lambda: None)
    os.utime(tmp_path / "pulse", (0, 0))
    assert "last sign of life" in cli("health")[2]
