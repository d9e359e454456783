"""A card and its files as the inspector shows them."""

import base64
import io
import math
from http import HTTPStatus

from PIL import Image

from cieemu import registry
from cieemu.card import Card
from cieemu.shell import contents
from cieemu.trace.records import MASK
from cieemu.web.card_model import CardView, FileEntry, FileView, ObjectEntry
from cieemu.web.messages import Rejection

_MAX_PIXELS = 4_000_000


def view(card: Card) -> CardView:
    info, standing = card.info, card.standing
    paths = {str(file.path) for file in info.files}

    def holder_of(place: str, separator: str) -> str | None:
        before, _, _ = place.rpartition(separator)
        return before if before in paths else None

    files = tuple(
        FileEntry(
            path=file.path,
            parent=holder_of(file.path, "/"),
            name=file.name or file.path.rpartition("/")[2],
            structure=file.structure,
            size=file.size,
            aid=file.aid,
            active=file.active,
            rules=file.rules,
        )
        for file in info.files
    )
    objects = tuple(
        ObjectEntry(
            address=each.address,
            parent=holder_of(each.address, ":"),
            name=each.name or each.address.split(":", 1)[-1],
            kind=each.kind,
            tries_left=each.tries_left,
            max_tries=each.max_tries,
            rules=each.rules,
        )
        for each in info.objects
    )
    return CardView(
        profile=info.profile,
        chip=info.chip,
        serial=info.serial,
        condition=info.condition,
        holder=f"{info.holder.given_name} {info.holder.surname}".strip() if info.holder else None,
        df=str(standing.df),
        ef=None if standing.ef is None else str(standing.ef),
        rights=standing.rights_by_name(card.name_of),
        files=files,
        objects=objects,
    )


def file(card: Card, path: str) -> FileView:
    for application, memory in card.memories.items():
        stored = registry.load(registry.parts_of(application).files)(memory)
        if path in stored:
            return _decoded(application, path, card.name_of(path), stored[path])
    raise Rejection(HTTPStatus.NOT_FOUND, "the card has no file with that path")


def _decoded(application: str, path: str, name: str, content: bytes) -> FileView:
    if registry.naming(application).has_secret_files:
        return FileView(path, name, MASK * len(content))
    kind = registry.kind_with("application", application)
    decoded = contents.decode(kind, content)
    picture = registry.load(kind.portrait)(content) if kind.portrait else None
    url = _as_png_url(picture) if picture else None
    return FileView(path, name, content.hex().upper(), decoded.lines, decoded.nodes, url)


def _as_png_url(picture: bytes) -> str | None:
    """Browsers cannot show JPEG 2000. A damaged picture gives None."""
    png = io.BytesIO()
    try:
        with Image.open(io.BytesIO(picture), formats=("JPEG2000", "JPEG")) as opened:
            if math.prod(opened.size) > _MAX_PIXELS:
                return None
            opened.convert("RGB").save(png, "PNG")
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        return None
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
