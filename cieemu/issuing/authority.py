"""The released import path of `cieemu.pki.authority`."""

from cieemu.pki.authority import *  # noqa: F403
