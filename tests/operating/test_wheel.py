"""What is installed must work without the checkout."""

from zipfile import ZipFile

from hatchling.builders.wheel import WheelBuilder

from portal import PROGRAM_PACKAGES
from tests.support import ROOT


def sources(folder):
    found = (path for path in (ROOT / folder).rglob("*") if path.is_file())
    return {str(path.relative_to(ROOT)) for path in found if "__pycache__" not in path.parts}


def test_the_wheel_holds_every_module_template_and_static_file_and_nothing_else(tmp_path):
    (built,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with ZipFile(built) as wheel:
        about = {name.rpartition("/")[2]: name for name in wheel.namelist() if ".dist-info" in name}
        held = set(wheel.namelist()) - set(about.values())
        scripts = wheel.read(about["entry_points.txt"]).decode()
    code = {name for package in ("portal", *PROGRAM_PACKAGES) for name in sources(package)}
    # Settings looks for these two inside the package.
    assets = {f"portal/{name}" for folder in ("templates", "static") for name in sources(folder)}
    assert held == code | assets
    assert "portal/templates/base.html" in held
    assert "reliability-portal = portal.cli:main" in scripts
