"""Installs the top-level folders as one package: `api` as `fireopt`, `models` as `fireopt.models`, etc."""

from setuptools import find_packages, setup

SUBPACKAGES = ["instances", "models", "solvers", "heuristics", "exact", "experiments", "reports", "cli"]
FOLDERS = {"fireopt": "api"} | {f"fireopt.{name}": name for name in SUBPACKAGES}

setup(
    package_dir=FOLDERS,
    packages=[
        *FOLDERS,
        *(f"{package}.{inner}" for package, folder in FOLDERS.items() for inner in find_packages(folder)),
    ],
    package_data={"": ["py.typed", "examples/*", "published/*", "templates/*"]},
)
