"""The MRTD application of the CIE 3.0, which identity checks read.

It follows ICAO Doc 9303 parts 10 and 11, and BSI TR-03110 parts 1 and 3 for version 1 of EAC.
"""

from cieemu.apps import Application, free_in_mf
from cieemu.apps.mrtd.dispatch import claim, end_session, execute
from cieemu.apps.mrtd.inventory import inventory, standing
from cieemu.apps.mrtd.memory import Access, Memory
from cieemu.apps.mrtd.session import Session

APPLICATION = Application(
    Memory,
    Session,
    execute,
    inventory,
    standing,
    claim,
    interrupt=end_session,
    free_files=lambda memory: free_in_mf(memory.tree, Access.ALWAYS),
)
