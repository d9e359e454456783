#!/usr/bin/env python3
"""Usage: cieemu run --card CARD -- enrol-cie3.py

Enrols the card with the official middleware, whose module CIE_PKCS11_MODULE names.
"""

import ctypes
import os
import sys

module = ctypes.CDLL(os.environ["CIE_PKCS11_MODULE"])
pin, tries_left = os.environ["CIEEMU_PIN"].encode(), ctypes.c_int()
ignore = ctypes.CFUNCTYPE(ctypes.c_ulong)(lambda: 0)
if error := module.AbilitaCIE(None, pin, ctypes.byref(tries_left), ignore, ignore):
    sys.exit(f"AbilitaCIE failed with {error:#x}")
