"""What a wheel holds, and that it runs away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
FOLDERS = {"came": "came", "rules": "came/rules", "systems": "came/systems"}


def test_a_wheel_holds_everything_and_solves(tmp_path):
    source, unpacked = tmp_path / "source", tmp_path / "unpacked"
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__py*"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    wanted = {
        f"{packed}/{path.relative_to(source / folder).as_posix()}"
        for folder, packed in FOLDERS.items()
        for path in (source / folder).rglob("*")
        if path.is_file() and path.suffix != ".json"
    }
    make = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", make], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == wanted
        wheel.extractall(unpacked)

    solve = "import came, came.rules; print(came.rules.__file__, came.solve('flight-control'))"
    environment = os.environ | {"PYTHONPATH": str(unpacked)}
    said = subprocess.check_output([sys.executable, "-c", solve], cwd=tmp_path, env=environment)
    assert str(unpacked) in said.decode()
    assert "1.14828e-09" in said.decode()
