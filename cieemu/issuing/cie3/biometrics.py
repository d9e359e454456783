"""DG2 and DG3: a portrait and two fingerprints as JPEG 2000, in the records of ISO 19794."""

import io
import math
import struct
import warnings
from functools import cache
from typing import NamedTuple

from PIL import Image, ImageDraw, ImageOps, UnidentifiedImageError

from cieemu.iso7816 import tlv

MAX_PHOTO_BYTES, MAX_PHOTO_PIXELS = 32 * 2**20, 64_000_000
_PHOTO_FORMATS = ("JPEG", "PNG", "WEBP", "JPEG2000")
_PORTRAIT_SIZE = (413, 531)  # 35 by 45 mm at 300 dpi.
_PORTRAIT_BYTES, _FINGER_BYTES = 12_000, 4_000
_FINGER_SIZE = (256, 360)
_SEXES = {"M": 1, "F": 2}

GROUP, TEMPLATE, DATA = 0x7F61, 0x7F60, 0x5F2E
COUNT, _HEADER = 0x02, 0xA1
_TYPE, _SUBTYPE, _FORMAT_OWNER, _FORMAT = 0x81, 0x82, 0x87, 0x88
_FACE, _FINGER = 0x02, 0x08
_ISO_SC37 = b"\x01\x01"
_FACE_FORMAT, _FINGER_FORMAT = b"\x00\x08", b"\x00\x07"
_INDEX_FINGERS = ((0x09, 2), (0x0A, 7))  # Right and left: the subtype, and ISO's position.

# ISO 19794-5: format, version, length, faces; length, points, sex; frontal, JPEG 2000, size, RGB.
FACE_HEADER = struct.Struct(">4s4sIH IHB13x BBHHB5x")
# ISO 19794-4: format, version, length, level, images, unit, resolutions, depth, compression;
# length, position, views, view, quality, size.
_FINGER_HEADER = struct.Struct(">4s4s2xI2xHBB4HBB2x IBBBBxHHx")
_FACE_GENERAL_SIZE, _FINGER_GENERAL_SIZE = 14, 32
_LEVEL, _DPI, _DEPTH, _JPEG_2000, _QUALITY = 31, 500, 8, 4, 80


class Picture(NamedTuple):
    data: bytes
    size: tuple[int, int]


def face_group(photo: bytes | None, sex: str) -> bytes:
    picture = _placeholder() if photo is None else _compressed(_portrait(photo), _PORTRAIT_BYTES)
    total = FACE_HEADER.size + len(picture.data)
    face = (total - _FACE_GENERAL_SIZE, 0, _SEXES[sex])
    header = FACE_HEADER.pack(b"FAC", b"010", total, 1, *face, 1, 1, *picture.size, 1)
    return _group([_template(_FACE, 0, _FACE_FORMAT, header + picture.data)])


@cache
def finger_group() -> bytes:
    templates = []
    for subtype, position in _INDEX_FINGERS:
        picture = _compressed(_whorl(position), _FINGER_BYTES)
        total = _FINGER_HEADER.size + len(picture.data)
        general = (b"FIR", b"010", total, _LEVEL, 1, 1, *[_DPI] * 4, _DEPTH, _JPEG_2000)
        finger = (total - _FINGER_GENERAL_SIZE, position, 1, 1, _QUALITY, *picture.size)
        record = _FINGER_HEADER.pack(*general, *finger) + picture.data
        templates.append(_template(_FINGER, subtype, _FINGER_FORMAT, record))
    return _group(templates)


def _group(templates: list[bytes]) -> bytes:
    return tlv.encode(GROUP, tlv.encode(COUNT, bytes([len(templates)])) + b"".join(templates))


def _template(kind: int, subtype: int, record_format: bytes, record: bytes) -> bytes:
    header = {
        _TYPE: bytes([kind]),
        _SUBTYPE: bytes([subtype]),
        _FORMAT_OWNER: _ISO_SC37,
        _FORMAT: record_format,
    }
    return tlv.encode(TEMPLATE, tlv.join({_HEADER: tlv.join(header), DATA: record}))


def _portrait(photo: bytes) -> Image.Image:
    try:
        # Each step frees the picture before it: at the limit, one takes 256 MB.
        picture = _upright(photo)
        if picture.mode.startswith("I"):  # Converting would clip 16 bits, not scale them.
            picture = picture.point(lambda value: value / 256)
        picture = picture.convert("RGBA")
        picture.thumbnail(_PORTRAIT_SIZE)
    except MemoryError:
        raise ValueError("there is not enough memory for this photo; scale it down") from None
    return Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture).convert("RGB")


def _upright(photo: bytes) -> Image.Image:
    too_large = f"a photo has at most {MAX_PHOTO_BYTES >> 20} MiB and {MAX_PHOTO_PIXELS:,} pixels"
    try:
        with warnings.catch_warnings(action="ignore"):
            picture = Image.open(io.BytesIO(photo), formats=_PHOTO_FORMATS)
            if len(photo) <= MAX_PHOTO_BYTES and math.prod(picture.size) <= MAX_PHOTO_PIXELS:
                ImageOps.exif_transpose(picture, in_place=True)
                return picture
    except Image.DecompressionBombError:
        raise ValueError(too_large) from None
    except UnidentifiedImageError:
        raise ValueError("expected a WebP, JPEG 2000, JPEG or PNG picture") from None
    except (OSError, SyntaxError, ValueError):
        # Some decoders report a lack of memory as they do damage.
        raise ValueError(
            "the picture cannot be decoded; expected a whole one that fits in memory"
        ) from None
    raise ValueError(too_large)


@cache
def _placeholder() -> Picture:
    picture = Image.new("RGB", (210, 270), "#e8eef4")
    draw = ImageDraw.Draw(picture)
    draw.ellipse((62, 45, 148, 160), fill="#7d8b99")
    draw.ellipse((15, 172, 195, 360), fill="#7d8b99")
    draw.text((105, 230), "TEST", fill="white", anchor="mm", font_size=36)
    return _compressed(picture, _PORTRAIT_BYTES)


def _whorl(seed: int) -> Image.Image:
    """Draw broken rings that resemble a fingerprint."""
    picture = Image.new("L", _FINGER_SIZE, "white")
    draw = ImageDraw.Draw(picture)
    x, y = (side // 2 for side in _FINGER_SIZE)
    for radius in range(8, x - 8, 9):
        start = radius * seed * 37
        box = (x - radius, y - 1.4 * radius, x + radius, y + 1.4 * radius)
        draw.arc(box, start=start, end=start + 345, fill="black", width=4)
    return picture


def _compressed(picture: Image.Image, target: int) -> Picture:
    ratio = max(math.prod(picture.size) * len(picture.getbands()) / target, 1)
    picture.save(file := io.BytesIO(), "JPEG2000", quality_layers=[ratio], irreversible=True)
    return Picture(file.getvalue(), picture.size)
