"""A trace as one HTML file that needs no server."""

import gzip
import json
from base64 import b64encode
from collections.abc import Iterable, Iterator
from itertools import islice, tee

from cieemu import schema
from cieemu.inspector.page import page
from cieemu.trace.details import detail
from cieemu.trace.records import Header, Record
from cieemu.trace.summaries import summarise

_BLOCK_SIZE = 500
"""Exchanges. The page unpacks a block of details only when one of them is selected."""
_COMPRESSION_LEVEL = 6


def report(name: str, header: Header, records: Iterable[Record]) -> Iterator[str]:
    """The document in pieces. `name` is what it calls the trace."""
    yield page(is_live=False).html
    yield _block('class="about"', {"name": name, "masked": header.masked})
    to_summarise, to_detail = tee(records)
    details = map(detail, summarise(enumerate(to_summarise, 1)), to_detail)
    while block := list(islice(details, _BLOCK_SIZE)):
        yield _block('class="summaries"', [each.summary for each in block])
        yield _block(f'class="details" data-first="{block[0].summary.number}"', block)
    yield "</body>\n</html>\n"


def _block(attributes: str, value: object) -> str:
    """Base64 has no `<`, so whatever a card or its holder says cannot end the element."""
    text = json.dumps(schema.unstructure(value))
    packed = b64encode(gzip.compress(text.encode(), _COMPRESSION_LEVEL, mtime=0)).decode()
    return f'<script type="application/gzip" {attributes}>{packed}</script>\n'
