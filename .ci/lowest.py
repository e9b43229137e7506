"""Print pip constraints that hold each direct dependency at the lowest version that is allowed."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement

with (Path(__file__).parents[1] / "pyproject.toml").open("rb") as file:
    project = tomllib.load(file)["project"]
extras = project["optional-dependencies"]
for_users = (line for name in extras.keys() - {"dev", "docs"} for line in extras[name])

for requirement in map(Requirement, [*project["dependencies"], *for_users]):
    if requirement.marker is None or requirement.marker.evaluate():
        floors = [each.version for each in requirement.specifier if each.operator == ">="]
        if not floors:
            raise SystemExit(f"pyproject.toml gives {requirement.name} no lowest version")
        print(f"{requirement.name}=={floors[0]}")
