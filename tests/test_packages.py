import ast
import graphlib
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

import ringphase

ROOT = Path(__file__).parent.parent


def modules_imported_by(place):
    paths = [ROOT / place] if (ROOT / place).is_file() else (ROOT / place).rglob("*.py")
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    names = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    return names | {node.module for node in nodes if isinstance(node, ast.ImportFrom)}


def names_imported_by(*places):
    paths = [
        path for place in places for path in ([ROOT / place] if place.endswith(".py") else (ROOT / place).rglob("*.py"))
    ]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    return {(node.module, alias.name) for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names}


def imports_of(folder):
    return {name.partition(".")[0] for name in modules_imported_by(folder)}


def test_each_room_of_the_engine_imports_only_from_those_that_the_manual_lists_before_it():
    rooms = re.findall(r"^\| `(\w+(?:/|\.py))` \|", (ROOT / "docs/architecture.md").read_text("utf-8"), re.MULTILINE)
    rooms = rooms[rooms.index("errors.py") : rooms.index("internal.py") + 1]
    modules = [f"ringphase.{room.removesuffix('.py').rstrip('/')}" for room in rooms]
    files = (ROOT / "gpu/ringphase").rglob("*.py")
    assert {path.relative_to(ROOT / "gpu/ringphase").parts[0] for path in files} - {"__init__.py"} == {
        room.rstrip("/") for room in rooms
    }
    for at, room in enumerate(rooms):
        used = {".".join(name.split(".")[:2]) for name in modules_imported_by(f"gpu/ringphase/{room}")}
        assert not used & set(modules[at + 1 :]), room


def test_the_service_reaches_the_engine_through_its_public_names_and_one_module():
    used = {name for name in modules_imported_by("service") if name.partition(".")[0] == "ringphase"}
    assert used == {"ringphase", "ringphase.internal"}


def test_the_engine_and_the_schemas_stand_alone():
    assert "numpy" in imports_of("gpu")
    assert not imports_of("gpu") & {"ringphase_api", "ringphase_service", "pydantic", "fastapi", "httpx"}
    assert not imports_of("api_schemas") & {"ringphase", "ringphase_service", "fastapi"}


def test_no_modules_import_each_other_in_a_circle():
    files = {
        ".".join(path.relative_to(ROOT / top).with_suffix("").parts).removesuffix(".__init__"): str(path)
        for top in ("gpu", "api_schemas", "service")
        for path in (ROOT / top).rglob("*.py")
    }
    graph = {}
    for module, path in files.items():
        pairs = names_imported_by(path)
        named = {f"{package}.{name}" if f"{package}.{name}" in files else package for package, name in pairs}
        graph[module] = (named | (modules_imported_by(path) - {package for package, _ in pairs})) & files.keys()
        graph[module] |= set(re.findall(r'import_module\(f?"(ringphase[\w.]*)', Path(path).read_text("utf-8")))
    assert sum(map(len, graph.values())) > 1000
    graphlib.TopologicalSorter(graph).prepare()  # it raises an error that lists the circle


def test_the_client_needs_only_what_its_own_distribution_declares():
    client, whole = (
        tomllib.loads((ROOT / p / "pyproject.toml").read_text("utf-8"))["project"] for p in ("api_schemas", ".")
    )
    declared = {re.match(r"\w+", each)[0] for each in client["dependencies"]}
    assert imports_of("api_schemas") - sys.stdlib_module_names == declared | {
        "ringphase_api",
        "matplotlib",
    }  # for a type
    assert set(client["dependencies"]) < set(whole["dependencies"])
    assert (client["version"], client["requires-python"]) == (whole["version"], whole["requires-python"])


def test_help_does_not_import_the_engine():
    command = [sys.executable, "-X", "importtime", "-m", "ringphase_service", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "retrieve" in done.stdout
    assert "numpy" not in done.stderr


def test_every_public_name_is_documented():
    page = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name in ringphase.__all__ if f"`{name}" not in page] == []


@pytest.mark.further
def test_the_wheel_runs_the_demo_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, ROOT], check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {
            "ringphase/backend/roots.cu",
            "ringphase_service/dashboard/plots/maps.js",
            "ringphase_plotly/plotly.min.js",
        } <= set(wheel.namelist())
        wheel.extractall(tmp_path / "site")
    done = subprocess.run(
        [sys.executable, "-m", "ringphase_service", "demo", "--size", "8"],
        cwd=tmp_path,
        env={"PYTHONPATH": str(tmp_path / "site"), "HOME": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "ringphase-demo/demo.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.further
def test_the_clients_wheel_holds_the_client_alone(tmp_path):
    command = [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, ROOT / "api_schemas"]
    subprocess.run(command, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name.partition("/")[0] for name in wheel.namelist()} == {
            "ringphase_api",
            "ringphase_client-0.1.0.dist-info",
        }
