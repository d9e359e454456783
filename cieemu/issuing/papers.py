"""PEM for what has no standard label, so that it can be among a card's papers."""

from asn1crypto import pem

CV_CERTIFICATE, PRIVATE_KEY = "CV CERTIFICATE", "PRIVATE KEY"


def armour(label: str, *documents: bytes) -> str:
    return "".join(pem.armor(label, document).decode() for document in documents)


def unarmour(text: bytes) -> list[bytes]:
    """Returns each document in the text, or the text itself if it is not PEM."""
    return [der for *_, der in pem.unarmor(text, multiple=True)] if pem.detect(text) else [text]
