"""Files that only their user can open on Windows, where mode bits keep nobody out."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import byref, c_int, c_ulong, c_void_p, c_wchar_p

assert sys.platform == "win32"  # Type checkers on other systems stop here.

_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_security = ctypes.WinDLL("advapi32", use_last_error=True)
_kernel.CreateFileW.restype = c_void_p

_OWNER_ONLY = "D:P(A;;FA;;;{user})(A;;FA;;;SY)"
"""In SDDL: inherit nothing, and allow everything to the user and to the system."""
_SDDL_REVISION = 1
_DACL_SECURITY_INFORMATION = 4
_TOKEN_QUERY, _TOKEN_USER, _TOKEN_USER_SIZE = 8, 1, 256
_CREATE_NEW, _FILE_ATTRIBUTE_NORMAL = 1, 0x80
_CURRENT_PROCESS = _INVALID_HANDLE = c_void_p(-1)


class _SecurityAttributes(ctypes.Structure):
    _fields_ = (("size", c_ulong), ("descriptor", c_void_p), ("is_inherited", c_int))


def create(name: str) -> None:
    """Create an empty file that is private from its first moment, or raise FileExistsError."""
    with _descriptor() as descriptor:
        attributes = _SecurityAttributes(ctypes.sizeof(_SecurityAttributes), descriptor, False)
        handle = _kernel.CreateFileW(
            name, 0, 0, byref(attributes), _CREATE_NEW, _FILE_ATTRIBUTE_NORMAL, None
        )
        _require(handle != _INVALID_HANDLE.value)
        _kernel.CloseHandle(c_void_p(handle))


def restrict(name: str) -> None:
    with _descriptor() as descriptor:
        _require(_security.SetFileSecurityW(name, _DACL_SECURITY_INFORMATION, descriptor))


@contextmanager
def _descriptor() -> Iterator[c_void_p]:
    parse = _security.ConvertStringSecurityDescriptorToSecurityDescriptorW
    descriptor = c_void_p()
    _require(parse(_OWNER_ONLY.format(user=_user()), _SDDL_REVISION, byref(descriptor), None))
    try:
        yield descriptor
    finally:
        _kernel.LocalFree(descriptor)


def _user() -> str | None:
    """The user's SID. A file's owner would not do: in an elevated process it is a group."""
    token, user, size = c_void_p(), ctypes.create_string_buffer(_TOKEN_USER_SIZE), c_ulong()
    _require(_security.OpenProcessToken(_CURRENT_PROCESS, _TOKEN_QUERY, byref(token)))
    try:
        _require(_security.GetTokenInformation(token, _TOKEN_USER, user, len(user), byref(size)))
    finally:
        _kernel.CloseHandle(token)
    text = c_wchar_p()
    _require(_security.ConvertSidToStringSidW(c_void_p.from_buffer(user), byref(text)))
    try:
        return text.value
    finally:
        _kernel.LocalFree(text)


def _require(success: int) -> None:
    if not success:
        raise ctypes.WinError(ctypes.get_last_error())
