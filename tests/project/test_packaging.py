"""The pip package, installed away from the checkout on the oldest Python that this machine has."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from uv import find_uv_bin

ROOT = Path(__file__).parents[2]
CORE = ROOT / "custom_components" / "wattahead" / "core"
SHARED = ROOT.parent / "shared"
OLDEST = (3, 11)


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=600, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def oldest_python():
    """Asks uv, which knows pyenv, conda and the PATH, for each version in turn."""
    for minor in range(OLDEST[1], sys.version_info.minor):
        command = [find_uv_bin(), "python", "find", "--system", "--no-project", f"3.{minor}"]
        if (found := subprocess.run(command, capture_output=True, text=True, check=False)).returncode == 0:
            return found.stdout.strip()
    return sys.executable


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a repository of its own, so that uncommitted changes are tested too."""
    copy = tmp_path_factory.mktemp("repository")
    shutil.copytree(ROOT / "custom_components", copy / "custom_components", ignore=shutil.ignore_patterns("*.pyc"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    git = ("git", "-c", "user.name=Test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for step in (["init"], ["add", "."], ["commit", "--message", "Copy the working tree"]):
        run(*git, *step, cwd=copy)
    return copy


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    """Built by way of the source distribution, which must so be whole."""
    folder = tmp_path_factory.mktemp("dist")
    run(find_uv_bin(), "build", "--python", sys.executable, "--out-dir", folder, cwd=repository)
    (built,) = folder.glob("*.whl")
    return built


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, repository, oldest_python, tmp_path_factory):
    """The bin folder of a new environment that holds the package and what it asks for."""
    source = request.getfixturevalue("wheel") if request.param == "wheel" else f"git+{repository.as_uri()}"
    folder = tmp_path_factory.mktemp(request.param)
    run(find_uv_bin(), "venv", "--python", oldest_python, "env", cwd=folder)
    run(find_uv_bin(), "pip", "install", "--python", "env", source, cwd=folder)
    return folder / "env" / "bin"


def test_the_wheel_holds_the_core_and_nothing_else(wheel):
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == {f"wattahead/{path.relative_to(CORE)}" for path in (*CORE.rglob("*.py"), CORE / "py.typed")}


def test_the_installed_command_plans_the_example(installed, tmp_path):
    example = shutil.copy(ROOT / "examples" / "home.json", tmp_path)
    version = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
    assert run(installed / "wattahead", "--version", cwd=tmp_path) == f"wattahead {version}\n"
    assert "Dishwasher" in run(installed / "wattahead", "plan", example, cwd=tmp_path)
    plan = json.loads(run(installed / "python", "-m", "wattahead", "plan", example, "--json", cwd=tmp_path))
    assert (plan["status"], plan["shortfalls"]) == ("optimal", [])


def test_every_installed_module_imports_without_home_assistant(installed, tmp_path):
    script = """
import importlib, importlib.util, pkgutil, wattahead
assert importlib.util.find_spec("homeassistant") is None
for module in pkgutil.walk_packages(wattahead.__path__, "wattahead."):
    if module.name != "wattahead.__main__":
        importlib.import_module(module.name)
print(wattahead.__file__)
"""
    assert Path(run(installed / "python", "-c", script, cwd=tmp_path).strip()).is_relative_to(installed.parent)


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the reference cases in ../shared")
def test_the_installed_package_passes_the_reference_cases(installed, tmp_path):
    cases = [SHARED / "cases" / name for name in ("basics", "bench/plain.json", "bench/spot.json")]
    assert run(installed / "python", "-B", SHARED / "run_cases.py", *cases, cwd=tmp_path).endswith(" 0 failed\n")
