"""The ways to put a card in front of PC/SC software."""
