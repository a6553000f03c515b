"""What the sdist and the wheel made from it hold, and that came runs away from the checkout."""

import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDERS = {"came": "came", "rules": "came/rules", "systems": "came/systems"}


def build(kind, source):
    make = f"from setuptools.build_meta import build_{kind}; build_{kind}('dist')"
    subprocess.run([sys.executable, "-c", make], cwd=source, check=True, capture_output=True)
    return next(source.glob("dist/*"))


@pytest.fixture(scope="module")
def sdist(tmp_path_factory):
    """The folder that it unpacks to."""
    source, unpacked = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("sdist")
    for folder in (*FOLDERS, "tests"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__py*"))
    for name in ("pyproject.toml", "MANIFEST.in", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    with tarfile.open(build("sdist", source)) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(unpacked)
    return next(unpacked.iterdir())


def test_the_sdist_holds_no_tests_since_they_need_the_checkout(sdist):
    assert (sdist / "came").is_dir()
    assert not (sdist / "tests").exists()


def test_a_wheel_holds_everything_and_solves(sdist, tmp_path):
    unpacked = tmp_path / "unpacked"
    wanted = {
        f"{packed}/{path.relative_to(ROOT / folder).as_posix()}"
        for folder, packed in FOLDERS.items()
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and path.suffix != ".json" and "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(build("wheel", sdist)) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == wanted
        wheel.extractall(unpacked)

    solve = "import came, came.rules; print(came.rules.__file__, came.solve('flight-control'))"
    environment = os.environ | {"PYTHONPATH": str(unpacked)}
    said = subprocess.check_output([sys.executable, "-c", solve], cwd=tmp_path, env=environment)
    assert str(unpacked) in said.decode()
    assert "1.14828e-09" in said.decode()
