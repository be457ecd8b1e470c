"""`make` with a Python that is too old, and with a .venv that an earlier try has left."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")

MAKEFILE = Path(__file__).parents[1] / "Makefile"


def make(folder, *words):
    (folder / "pyproject.toml").touch()
    return subprocess.run(["make", "-f", MAKEFILE, *words], cwd=folder, capture_output=True, text=True)


def write_python(path, version):
    """Write a program that runs `-c CODE` as a Python of that version would."""
    path.parent.mkdir(parents=True, exist_ok=True)
    code = f"import sys; sys.version_info = {version}; sys.modules['pip'] = sys; exec(sys.argv[2])"
    path.write_text(f'#!/bin/sh\nexec "{sys.executable}" -c "{code}" "$@"\n')
    path.chmod(0o755)


def test_an_old_python_is_refused_before_anything_is_made(tmp_path):
    write_python(tmp_path / "old", (3, 9))
    result = make(tmp_path, "PYTHON=./old")
    assert result.returncode != 0
    assert "needs Python 3.11 or later" in result.stderr
    assert not (tmp_path / ".venv").exists()


@pytest.mark.parametrize(("version", "is_replaced"), [((3, 9), True), (None, True), ((3, 11), False)])
def test_only_a_bad_environment_is_replaced(tmp_path, version, is_replaced):
    python = tmp_path / ".venv/bin/python"
    write_python(python, version)
    if version is None:
        python.unlink()
        python.symlink_to("removed-by-an-upgrade")
    # The project counts as installed, since make touches its mark after pyproject.toml.
    make(tmp_path, "--touch", ".venv/run")
    plan = subprocess.run(["make", "-f", MAKEFILE, "--dry-run"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert ("venv --clear" in plan, "pip install" in plan) == (is_replaced, is_replaced)
