"""The ways to put a card in front of PC/SC software."""

DEFAULT_NAME = "default"
"""That of a lasting reader which is given none."""
