"""Who may open a file on Windows."""

import ctypes
import re

_DACL, _SDDL_REVISION, _ROOM = 4, 1, 4096


def trustees(path):
    """As SDDL names them: SY is the system, and WD everyone."""
    security = ctypes.WinDLL("advapi32")
    descriptor, text = ctypes.create_string_buffer(_ROOM), ctypes.c_wchar_p()
    size = ctypes.byref(ctypes.c_ulong())
    assert security.GetFileSecurityW(str(path), _DACL, descriptor, _ROOM, size)
    describe = security.ConvertSecurityDescriptorToStringSecurityDescriptorW
    assert describe(descriptor, _SDDL_REVISION, _DACL, ctypes.byref(text), None)
    return set(re.findall(r";([^;]+)\)", text.value))
