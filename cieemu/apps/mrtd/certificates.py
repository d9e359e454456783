"""The released import path of `cieemu.iso7816.cv`."""

from cieemu.iso7816.cv.certificates import *  # noqa: F403
from cieemu.iso7816.cv.public_keys import *  # noqa: F403
