"""The papers that came with a card, as they are or as DER."""

from cieemu.registry.declaration import Export

_PEM_START = "-----BEGIN "


def export_of(text: str) -> Export:
    """Only a paper in PEM takes the option `der`. A chain's certificates then follow each other."""

    def as_it_is(_: object) -> str:
        return text

    def as_pem_or_der(_: object, *, der: bool = False) -> str | bytes:
        if not der:
            return text
        from cieemu.issuing import papers  # It loads asn1crypto.

        return b"".join(papers.unarmour(text.encode()))

    return as_pem_or_der if text.startswith(_PEM_START) else as_it_is
