"""Readers that reach a card over ISO 14443, and need no pcscd."""
