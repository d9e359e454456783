"""The released import path of `cieemu.pki.certificates`."""

from cieemu.pki.certificates import *  # noqa: F403
