"""Thin wrappers over cryptographic libraries, in the shapes that cards need."""
