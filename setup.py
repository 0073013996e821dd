"""The list of packages, which `pyproject.toml` cannot find across `src/`, `flows/` and `tasks/`."""

from setuptools import find_packages, setup

found = find_packages("src", exclude=["planloop.flows", "planloop.tasks"])
setup(packages=[*found, "planloop.flows", "planloop.tasks"])
