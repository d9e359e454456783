"""The IAS application of the CIE 3.0, with which holders log in to services.

Section numbers are those of "CIE 3.0 - Specifiche Chip", version 1.0.
"""

from cieemu.apps import Application
from cieemu.apps.ias.dispatch import claim, end_channel, execute
from cieemu.apps.ias.inventory import inventory, standing
from cieemu.apps.ias.memory import Memory
from cieemu.apps.ias.session import Session

APPLICATION = Application(Memory, Session, execute, inventory, standing, claim, end_channel)
