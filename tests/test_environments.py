"""Conda is not run by any test, so its file is held to pyproject.toml by reading both."""

import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from ruamel.yaml import YAML

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_conda_environment_has_the_dependencies_of_the_package():
    conda = YAML(typ="safe").load(ROOT / "envs" / "ecosweep.yaml")["dependencies"]
    assert sorted(conda) == sorted(
        [f"python{PROJECT['requires-python']}", *PROJECT["dependencies"]]
    )


def test_the_pins_meet_every_dependency():
    pins = re.findall(r"^(\S+)==(\S+)", (ROOT / "envs" / "requirements.txt").read_text(), re.M)
    for needed in map(Requirement, PROJECT["dependencies"]):
        versions = [version for name, version in pins if name == needed.name.replace(".", "-")]
        assert versions and all(version in needed.specifier for version in versions), needed
