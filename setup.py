"""Finds the package. Its five top-level folders are mapped in by hand, so a clone without links builds too."""

from setuptools import find_packages, setup

LINKED = ["models", "heuristics", "solvers", "instances", "experiments"]


def packages_in(folder: str, package: str) -> set[str]:
    return {package, *(f"{package}.{inner}" for inner in find_packages(folder))}


FOLDERS = {"fireopt": "fireopt"} | {f"fireopt.{name}": name for name in LINKED}

setup(
    package_dir=FOLDERS,
    packages=sorted(set().union(*(packages_in(folder, package) for package, folder in FOLDERS.items()))),
    package_data={"": ["py.typed", "*.pyi", "examples/*", "published/*", "templates/*"]},
    include_package_data=False,
)
