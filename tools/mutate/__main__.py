"""Remove each guard in turn, and list those whose removal no test notices.

A guard is a `raise`, a part of the condition before one, a part of what a predicate returns, a
call whose result is unused, or an assignment to an attribute. An application's guards must be
noticed by its own quick tests; those of iso7816/ by tests/iso7816 and tests/apps.

A mutant that can change no answer is listed, with the reason, in tools/mutate/equivalent/*.toml:

    ["cieemu/apps/muscle/keys.py"]
    "the mutant's name, as printed" = "Why it changes no answer."
"""

import argparse
import sys
import tomllib
from collections import Counter
from pathlib import Path

import pytest

from tools.mutate.runner import Outcome, Runner

ROOT = Path(__file__).resolve().parents[2]
_PACKAGES = [ROOT / "cieemu/apps", ROOT / "cieemu/iso7816"]
_GIVE_NO_ANSWERS = ("inventory.py", "naming.py", "wording.py")


def main():
    parser = argparse.ArgumentParser(
        "python -m tools.mutate", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("paths", nargs="*", type=Path, default=_PACKAGES, help="files or folders")
    parser.add_argument("--tests", nargs="+", help="run these tests in place of the usual ones")
    arguments = parser.parse_args()

    sources = _sources(arguments.paths)
    runner = Runner({".".join(_module_parts(source)): source for source in sources})
    tests = arguments.tests or sorted({folder for each in sources for folder in _tests_of(each)})
    options = [
        "-qq",
        "--tb=short",
        "--capture=no",
        "-o",
        "faulthandler_timeout=0",
        "-m",
        "not slow",
    ]
    pytest.main([*options, "--continue-on-collection-errors", *tests], plugins=[runner])
    return _report(runner, sources)


def _sources(paths):
    files = [file for path in paths for file in (path.rglob("*.py") if path.is_dir() else [path])]
    return sorted(file.resolve() for file in files if file.name not in _GIVE_NO_ANSWERS)


def _module_parts(source):
    parts = source.relative_to(ROOT).with_suffix("").parts
    return parts[:-1] if parts[-1] == "__init__" else parts


def _tests_of(source):
    match _module_parts(source):
        case ("cieemu", "apps", application, *_) if (ROOT / "cieemu/apps" / application).is_dir():
            return [str(ROOT / "tests/apps" / application)]
        case _:
            return [str(ROOT / "tests/apps"), str(ROOT / "tests/iso7816")]


def _listed_as_equivalent(sources):
    return {
        (ROOT / path, name)
        for listing in (Path(__file__).parent / "equivalent").glob("*.toml")
        for path, reasons in tomllib.loads(listing.read_text()).items()
        for name in reasons
        if ROOT / path in sources
    }


def _report(runner, sources):
    listed, counts = _listed_as_equivalent(sources), Counter()
    for mutant, outcome in sorted(runner.outcomes, key=lambda each: _place(each[0])):
        verdict = outcome.name.lower()
        if outcome is Outcome.SURVIVED and (mutant.path, mutant.name) in listed:
            listed.remove((mutant.path, mutant.name))
            verdict = "equivalent"
        elif outcome is not Outcome.KILLED:
            path, line = _place(mutant)
            print(f"{path}:{line}: {verdict}: {mutant.name}")
        counts[verdict] += 1
    for path, name in sorted(listed):
        print(f"{path.relative_to(ROOT)}: listed as equivalent, but not a survivor: {name}")
    for test in runner.failing:
        print(f"{test}: fails without any mutant")
    verdicts = ("killed", "stalled", "equivalent", "survived")
    print(f"{counts.total()} mutants:", ", ".join(f"{counts[each]} {each}" for each in verdicts))
    return bool(counts["survived"] or listed or runner.failing or not counts["killed"])


def _place(mutant):
    return mutant.path.relative_to(ROOT), mutant.change.old.lineno


if __name__ == "__main__":
    sys.exit(main())
