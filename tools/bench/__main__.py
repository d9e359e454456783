"""Usage: python -m tools.bench [GROUP]..."""

import importlib
import sys

GROUPS = ("readers", "cie3", "muscle", "pcsc8")

print("| Work | Median ± half the interquartile range | Against | Result | Target |")
print("|---|---|---|---|---|")
for group in sys.argv[1:] or GROUPS:
    importlib.import_module(f"tools.bench.{group}").run()
