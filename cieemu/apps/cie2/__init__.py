"""The operating system of the CIE 2.0 and the CNS.

Section and table numbers are those of the C.I.E. Functional Specification, version 2.1.
"""

from cieemu.apps import Application
from cieemu.apps.cie2.dispatch import execute
from cieemu.apps.cie2.inventory import inventory, standing
from cieemu.apps.cie2.memory import Memory
from cieemu.apps.cie2.session import Session
from cieemu.apps.cie2.wording import rules_by_name

APPLICATION = Application(
    Memory, Session, execute, inventory, standing, rules_by_name=rules_by_name
)
