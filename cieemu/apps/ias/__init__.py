"""The IAS application of the CIE 3.0, with which holders log in to services.

Section numbers are those of "CIE 3.0 - Specifiche Chip", version 1.0.
"""

from cieemu.apps import Application, free_in_mf
from cieemu.apps.ias.dispatch import claim, end_channel, execute
from cieemu.apps.ias.inventory import inventory, standing
from cieemu.apps.ias.memory import Access, Memory
from cieemu.apps.ias.session import Session

APPLICATION = Application(
    Memory,
    Session,
    execute,
    inventory,
    standing,
    claim,
    interrupt=end_channel,
    free_files=lambda memory: free_in_mf(memory.tree, Access.ALWAYS),
)
