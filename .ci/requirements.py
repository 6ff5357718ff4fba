"""Print what pyproject.toml requires, one package a line, as pip reads it."""

import argparse
import sys
import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def of_extra(extra: str) -> list[str]:
    """An extra's requirements, with those of any extra that it includes."""
    own_extras = f"{PROJECT['name']}["
    found = []
    for requirement in PROJECT["optional-dependencies"][extra]:
        if requirement.startswith(own_extras):
            for included in requirement.removeprefix(own_extras).removesuffix("]").split(","):
                found += of_extra(included)
        else:
            found.append(requirement)
    return found


def at_floor(requirement: str) -> str:
    if ">=" not in requirement:
        sys.exit(f"pyproject.toml: {requirement} has no lowest version; give one with >=")
    return requirement.replace(">=", "==")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extras", nargs="*", help="extras to add to the dependencies")
    parser.add_argument("--lowest", action="store_true", help="pin each package to its lowest declared version")
    arguments = parser.parse_args()

    requirements = list(PROJECT["dependencies"])
    for extra in arguments.extras:
        requirements += of_extra(extra)
    for requirement in requirements:
        print(at_floor(requirement) if arguments.lowest else requirement)


if __name__ == "__main__":
    main()
