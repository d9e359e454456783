"""Listening TCP sockets that have their port to themselves, on every system."""

import errno
import socket
import sys
from contextlib import suppress

LOOPBACK = "127.0.0.1"
_EVERY_INTERFACE = {socket.AF_INET: "0.0.0.0", socket.AF_INET6: "::"}


def listen(host: str = LOOPBACK, port: int = 0) -> socket.socket:
    """A socket that listens at a name or an IPv4 or IPv6 address. Port 0 takes any free one.

    Raises OSError if another server has the port. One that has just stopped is no obstacle.
    """
    family = _family(host)
    if port and sys.platform not in ("linux", "win32"):
        # macOS and the BSDs would let this socket take connections from a server that holds the
        # port on every interface. They do refuse the very same address.
        _bound(family, _EVERY_INTERFACE[family], port).close()
    listener = _bound(family, host, port)
    try:
        listener.listen()
    except OSError:
        listener.close()
        raise
    return listener


def is_taken(port: int) -> bool:
    """Whether a port of the loopback is in use. Its server sees no connection."""
    try:
        listen(LOOPBACK, port).close()
    except OSError:
        return True
    return False


def _family(host: str) -> socket.AddressFamily:
    if not host:
        return socket.AF_INET
    try:
        family, *_ = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)[0]
    except UnicodeError:
        raise OSError(errno.EINVAL, "not a host's name") from None
    return family


def _bound(family: socket.AddressFamily, host: str, port: int) -> socket.socket:
    bound = socket.socket(family)
    try:
        if sys.platform == "win32":
            # On Windows SO_REUSEADDR would let two servers share the port.
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, True)
        else:
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, True)
        if family == socket.AF_INET6:
            bound.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, True)
        bound.bind((host, port))
    except BaseException as error:
        bound.close()
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:  # Wordings differ.
            raise OSError(error.errno, "Address already in use") from None
        raise
    return bound


def interrupt(endpoint: socket.socket) -> None:
    """End a connection or a listener, and with it any other thread's wait on it."""
    with suppress(OSError):
        endpoint.shutdown(socket.SHUT_RDWR)
    if sys.platform == "win32":  # There a wait outlasts a shutdown.
        endpoint.close()
