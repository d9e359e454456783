"""ISO 7816 as every card and the terminal share it. Nothing here does I/O."""
