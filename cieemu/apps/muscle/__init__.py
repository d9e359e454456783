"""The MUSCLE card: numbered PINs and keys, and objects under access control lists.

Section numbers are those of "MUSCLE Cryptographic Card Edge Definition", version 1.2.1.
"""

from cieemu.apps import Application
from cieemu.apps.muscle.dispatch import execute
from cieemu.apps.muscle.inventory import inventory, standing
from cieemu.apps.muscle.memory import Memory
from cieemu.apps.muscle.session import Session

APPLICATION = Application(Memory, Session, execute, inventory, standing)
