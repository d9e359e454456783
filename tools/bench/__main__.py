"""Usage: python -m tools.bench [GROUP]..."""

import importlib
import sys

GROUPS = (
    "readers",
    "nfcpy",
    "pn532",
    "usb",
    "web",
    "commands",
    "cie3",
    "muscle",
    "pcsc8",
    "starting",
    "memory",
    "scaling",
)

if __name__ == "__main__":
    print("| Work | Measured | Against | Result | Target |")
    print("|---|---|---|---|---|")
    for group in sys.argv[1:] or GROUPS:
        importlib.import_module(f"tools.bench.{group}").run()
