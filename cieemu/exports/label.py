"""A plain sheet with what apps scan before they touch the chip: the CAN, the MRZ and a barcode.

It must look nothing like an identity document, so it has neither a card's shape nor its layout.
"""

import io
from importlib import resources
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING

from barcode import Code39
from PIL import Image, ImageDraw, ImageFont

if TYPE_CHECKING:
    from cieemu.card import Card

_FILLER = "<"

# Lengths are in pixels.
_DOTS_PER_INCH = 300
_WIDTH = 1440
_MARGIN = 100
_GAP = 70
_TITLE_SIZE = 120
_CAPTION_SIZE = 34
_VALUE_SIZE = 48
_BAR_WIDTH = 4
_BAR_HEIGHT = 200

# General OCR takes I for 1 and O for 0 in fixed-pitch fonts, and misreads the fillers of OCR-B. It
# does best with serifs, on characters that are a little wide and apart.
_FONT = resources.files("font_source_serif_pro") / "files" / "SourceSerifPro-Semibold.ttf"
_WIDENING = 1.05
# These are in font sizes.
_LETTER_SPACING = 0.06
_BORDER_SPACING = 0.45
"""Around a run of digits, so that OCR does not take it and its neighbours for one word."""
_LINE_HEIGHT = 1.6


def export(card: "Card") -> bytes:
    """A PNG with those of the three that the card has."""
    info = card.info
    sections = []
    if info.can:
        sections.append([_text("CAN", _CAPTION_SIZE), _text(info.can, _VALUE_SIZE)])
    if info.mrz:
        lines = [_text(line, _VALUE_SIZE) for line in info.mrz]
        sections.append([_text("MRZ", _CAPTION_SIZE), *lines])
    if info.holder:
        code = info.holder.fiscal_code
        caption = _text("Fiscal code", _CAPTION_SIZE)
        sections.append([caption, _text(code, _VALUE_SIZE), _barcode(code)])
    title = [_text("TEST", _TITLE_SIZE), _text("Test data for an emulated card", _CAPTION_SIZE)]
    png = io.BytesIO()
    _sheet([title, *sections]).save(png, "PNG", dpi=(_DOTS_PER_INCH, _DOTS_PER_INCH))
    return png.getvalue()


def _blank(width: int, height: int) -> Image.Image:
    return Image.new("L", (width, height), "white")


def _text(text: str, size: int) -> Image.Image:
    file = io.BytesIO(_FONT.read_bytes())
    font = ImageFont.truetype(file, size, layout_engine=ImageFont.Layout.BASIC)
    width, height = _WIDTH - 2 * _MARGIN, round(size * _LINE_HEIGHT)
    advances = [
        round(font.getlength(character) + size * _spacing(character, following))
        for character, following in pairwise(text + " ")
    ]
    strip = _blank(sum(advances), height)
    draw = ImageDraw.Draw(strip)
    for character, left in zip(text, accumulate(advances, initial=0), strict=False):
        draw.text((left, height / 2), character, "black", font, anchor="lm")
    widened = min(round(strip.width * _WIDENING), width)
    return strip.resize((widened, height), Image.Resampling.LANCZOS)


def _spacing(first: str, second: str) -> float:
    is_border = first.isdigit() != second.isdigit() and second != _FILLER
    return _BORDER_SPACING if is_border else _LETTER_SPACING


def _barcode(code: str) -> Image.Image:
    """Code 39 without a check character, as on the health card. The margin is its quiet zone."""
    (modules,) = Code39(code, add_checksum=False).build()
    row = _blank(len(modules), 1)
    row.putdata([0 if module == "1" else 255 for module in modules])
    return row.resize((row.width * _BAR_WIDTH, _BAR_HEIGHT), Image.Resampling.NEAREST)


def _sheet(sections: list[list[Image.Image]]) -> Image.Image:
    """Stack the strips, with a gap between sections."""
    strips_height = sum(strip.height for section in sections for strip in section)
    sheet = _blank(_WIDTH, strips_height + _GAP * (len(sections) - 1) + 2 * _MARGIN)
    top = _MARGIN
    for section in sections:
        for strip in section:
            sheet.paste(strip, (_MARGIN, top))
            top += strip.height
        top += _GAP
    return sheet
