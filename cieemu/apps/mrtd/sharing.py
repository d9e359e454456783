"""What the other application on the chip sees of this one."""

from cieemu.apps import FreeFiles, free_in_mf
from cieemu.apps.mrtd.memory import Access, Memory


def free_files(memory: Memory) -> FreeFiles:
    return free_in_mf(memory.tree, Access.ALWAYS)
