"""The HTTP API: a controller's actions for programs in any language."""

from cieemu.web.server import Server

__all__ = ["Server"]
