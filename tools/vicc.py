"""Debian's vicc on loopback, with its own generic card or with one of ours.

Usage: python -m tools.vicc [IMAGE]
"""

import logging
import sys
from pathlib import Path

import cieemu
from cieemu.readers.vpcd import LOOPBACK, PORT

# Debian 12 installs it where no Python looks.
FOLDERS = ("/usr/lib/python3/site-packages/virtualsmartcard", "/usr/lib/python3/dist-packages")


def find():
    marker = "virtualsmartcard/VirtualSmartcard.py"
    return next((folder for folder in FOLDERS if Path(folder, marker).is_file()), None)


def module():
    sys.path.append(find())
    from virtualsmartcard import VirtualSmartcard

    return VirtualSmartcard


def main():
    # An empty host would make vicc listen on every interface.
    host = module().VirtualICC(None, "iso7816", LOOPBACK, PORT, logginglevel=logging.ERROR)
    if len(sys.argv) > 1:
        host.os = cieemu.ViccCard(cieemu.load(sys.argv[1]))
    host.run()


if __name__ == "__main__":
    main()
