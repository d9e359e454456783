"""The shell's way to browse each built-in card."""
