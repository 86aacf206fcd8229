"""Print, as constraints for pip, the lowest versions that pyproject.toml allows for users."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [project["optional-dependencies"][name] for name in ("dask", "numpyro", "sktime")]
for requirements in (project["dependencies"], *extras):
    for requirement in requirements:
        if floor := re.match(r"([\w.-]+)[^;]*>=([\w.]+)", requirement):
            print(f"{floor[1]}=={floor[2]}")
