"""What an EF.SOD signs: the LDS security object of ICAO 9303 part 10, section 4.6.2."""

from typing import ClassVar

from asn1crypto import algos, core

CONTENT_TYPE = "2.23.136.1.1.1"


class GroupHash(core.Sequence):  # type: ignore[misc]
    _fields: ClassVar = [("number", core.Integer), ("hash", core.OctetString)]


class GroupHashes(core.SequenceOf):  # type: ignore[misc]
    _child_spec = GroupHash


class VersionInfo(core.Sequence):  # type: ignore[misc]
    _fields: ClassVar = [("lds", core.PrintableString), ("unicode", core.PrintableString)]


class SecurityObject(core.Sequence):  # type: ignore[misc]
    _fields: ClassVar = [
        ("version", core.Integer),
        ("algorithm", algos.DigestAlgorithm),
        ("hashes", GroupHashes),
        ("version_info", VersionInfo, {"optional": True}),
    ]
