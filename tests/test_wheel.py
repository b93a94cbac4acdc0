import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
NOT_SHIPPED = {
    "benchmarks",
    "build",
    "dist",
    "docs",
    "tests",
    "trimestra-demo",
    "trimestra.egg-info",
}


@pytest.mark.slow
def test_the_wheel_holds_every_source_and_data_file_and_no_test(tmp_path):
    leftovers = shutil.ignore_patterns(".*", "__pycache__", "build", "*.egg-info", "trimestra-demo")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=leftovers)
    # A plain copy has this file too, with none of its fields filled in.
    shutil.copy(ROOT / ".git_archival.txt", source)
    expected = {
        f"trimestra/{path.relative_to(source).as_posix()}"
        for path in source.rglob("*")
        if path.is_file()
        and path.relative_to(source).parts[0] not in NOT_SHIPPED
        and (path.parent != source or path.suffix in (".py", ".typed"))
    }
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
