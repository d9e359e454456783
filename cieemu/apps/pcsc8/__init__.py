"""A security device after PC/SC part 8, to which the section numbers in this package refer.

The text leaves the commands' bytes to the vendor. `coding` has ours.
"""

from cieemu.apps import Application
from cieemu.apps.pcsc8.dispatch import execute
from cieemu.apps.pcsc8.inventory import inventory, rules_by_name, standing
from cieemu.apps.pcsc8.memory import Memory
from cieemu.apps.pcsc8.session import Session

APPLICATION = Application(
    Memory, Session, execute, inventory, standing, rules_by_name=rules_by_name
)
