"""The released import path of `cieemu.pki.cvca`."""

from cieemu.pki.cvca import *  # noqa: F403
