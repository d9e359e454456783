"""The holders' certificates that an authority has handed out, a file for each."""

import os
import threading
from pathlib import Path

from cryptography import x509

from cieemu import storage
from cieemu.errors import AuthorityError
from cieemu.pki import certificates


class Register:
    """A register that has no folder is kept in memory."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._known: dict[str, x509.Certificate] = {}
        self._lock = threading.Lock()

    def add(self, certificate: x509.Certificate) -> None:
        name = _name(certificate.serial_number)
        with self._lock:
            self._known[name] = certificate
        if self._folder:
            try:
                self._folder.mkdir(exist_ok=True)
                with storage.locked(self._folder / name, storage.LOCK_TIMEOUT):
                    text = certificates.pem(certificate)
                    storage.write(self._folder / name, text, storage.READABLE_BY_ALL, durable=False)
            except OSError as error:
                raise AuthorityError(f"{self._folder}: {storage.cause(error)}") from None

    def __contains__(self, serial_number: int) -> bool:
        name = _name(serial_number)
        # Unlike Path.is_file, it says no to a name that is too long for a file.
        is_stored = self._folder and os.path.isfile(self._folder / name)  # noqa: PTH113
        return name in self._known or bool(is_stored)

    def all(self) -> list[x509.Certificate]:
        """Returns the certificates in order of issue, including those of other processes."""
        with self._lock:
            paths = self._folder.glob("*.pem") if self._folder else ()
            new = [path for path in paths if path.name not in self._known]
            for path in sorted(new, key=lambda path: path.stat().st_mtime_ns):
                try:
                    self._known[path.name] = x509.load_pem_x509_certificate(path.read_bytes())
                except (OSError, ValueError):
                    raise AuthorityError(f"{path}: is not a certificate") from None
            return list(self._known.values())


def _name(serial_number: int) -> str:
    return f"{serial_number:X}.pem"
