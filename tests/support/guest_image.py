"""The kernel and the initramfs of a guest, made of Debian's own packages."""

import os
import platform
import re
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support import host, systems

KERNEL_PACKAGE = "linux-image-amd64"
# In the order of loading.
MODULES = (
    *("usb-common", "usbcore"),
    *("uhci-hcd", "xhci-hcd", "xhci-pci"),
    *("e1000", "usbip-core", "vhci-hcd"),
)
PROGRAMS = ("busybox", "usbip", "pcscd", "opensc-tool", "pkcs15-crypt")
_SYSTEM_PATH = "/usr/bin:/usr/sbin:/bin:/sbin"
_LIBCCID = Path("/usr/lib/pcsc/drivers/ifd-ccid.bundle/Contents")
# These are opened at run time, so ldd does not list them.
_LOADED_LATER = ("libpcsclite*.so.1", "libgcc_s.so.1")


def need():
    if not systems.IS_LINUX or platform.machine() != "x86_64":
        pytest.skip("the guest runs this host's programs, which must be for Linux on x86-64")
    host.need("apt-get", "qemu-system-x86_64", *PROGRAMS)
    if not _LIBCCID.exists():
        host.missing("libccid")


def kernel():
    """A folder with `vmlinuz` and the modules. Delete it to get a newer kernel."""
    caches = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = caches / "cieemu-tests" / KERNEL_PACKAGE
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as work:
            unpacked = _unpack(_download(Path(work)))
            with suppress(OSError):  # Another run of the tests was first.
                unpacked.rename(folder)
    return folder


def _download(work):
    """With package lists of its own, since the system's may be stale and only root renews them."""
    (work / "lists/partial").mkdir(parents=True)
    private = ("-o", f"Dir::State::Lists={work}/lists", "-o", f"Dir::Cache={work}")
    host.run("apt-get", *private, "-o", "Acquire::Languages=none", "update")
    depends = host.run("apt-cache", *private, "depends", KERNEL_PACKAGE, status=None).stdout
    package = re.search(r"linux-image-\d\S+", depends)
    if not package:
        host.missing(KERNEL_PACKAGE)
    host.run("apt-get", *private, "download", package[0], cwd=work)
    (archive,) = work.glob("*.deb")
    return archive


def _unpack(archive):
    folder = archive.with_name("unpacked")
    folder.mkdir()
    members = ("*/vmlinuz-*", *(f"*/{module}.ko*" for module in MODULES))
    flatten = "--transform=s,.*/,,;s,^vmlinuz.*,vmlinuz,"
    script = 'dpkg-deb --fsys-tarfile "$0" | tar --extract --wildcards "$@"'
    host.run("sh", "-c", script, archive, flatten, *members, cwd=folder)
    return folder


def initramfs(folder, init):
    """An archive in that folder, with the host's programs, and `init` as its first process."""
    root = folder / "root"
    programs = [Path(shutil.which(name, path=_SYSTEM_PATH)) for name in PROGRAMS]
    libraries = [_LIBCCID / "Linux/libccid.so"]
    for pattern in _LOADED_LATER:
        libraries += Path("/lib/x86_64-linux-gnu").glob(pattern)
    # ldd fails on a static busybox, and still lists the rest.
    listing = host.run("ldd", *programs, *libraries, status=None).stdout
    libraries += map(Path, re.findall(r"(/\S+) \(0x", listing))

    for program in programs:
        _copy(program, root / "bin" / program.name)
    for path in {*libraries, _LIBCCID / "Info.plist"}:
        _copy(path, root / path.relative_to("/"))
    for position, name in enumerate(MODULES):
        (module,) = kernel().glob(f"{name}.ko*")
        _copy(module, root / "modules" / f"{position:02}-{module.name}")
    _copy(init, root / "init")
    (root / "init").chmod(0o755)

    pack = "find . | busybox cpio -o -H newc -R 0:0 > ../initramfs"
    host.run("sh", "-c", pack, cwd=root)
    shutil.rmtree(root)
    return folder / "initramfs"


def _copy(source, target):
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(source, target)
