"""The released import path of `cieemu.pki.register`."""

from cieemu.pki.register import *  # noqa: F403
