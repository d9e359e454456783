"""Names and addresses as cards that hold only ASCII write them."""

import re

from anyascii import anyascii

# ICAO 9303 part 3, section 6.A: the letters that become more than their base letter.
_DIGRAPHS = str.maketrans(
    {"Ä": "AE", "Å": "AA", "Ö": "OE", "Ø": "OE", "Ü": "UE", "Þ": "TH", "Ð": "D"}
)
# People type any of these for the raised o of "numero" and "primo".
_RAISED_O = "[\N{DEGREE SIGN}\N{MASCULINE ORDINAL INDICATOR}\N{RING ABOVE}]"
# The signs that the library would spell out, or join to the number before them.
_SIGNS = (
    (rf"(?i)(?:\b(?:n|nr|num)\.? ?{_RAISED_O}|\N{{NUMERO SIGN}})\.? ?", "N. "),
    (rf"(?:(?<=[0-9IVX]){_RAISED_O}|[°˚])(?=\w)", " "),
    (rf"(?<=[0-9IVX]){_RAISED_O}|[°˚]", ""),
    ("(?<=[0-9])(?=[¼½¾])", " "),
    ("(?<=[0-9])(?=[¹²³⁴-⁹])", "/"),
    ("[«»]", '"'),
)


def ascii_upper(words: str) -> str:
    """Returns the text as cards hold it: transliterated, and in capitals."""
    return anyascii(_with_plain_signs(words)).upper()


def icao_upper(name: str) -> str:
    """Like `ascii_upper`, but Müller becomes MUELLER."""
    return ascii_upper(name.upper().translate(_DIGRAPHS))


def has_no_latin_form(character: str) -> bool:
    """The library drops a letter that it does not know, and spells out a picture as :its_name:."""
    latin = anyascii(character)
    return bool(re.fullmatch(":.+:", latin)) if latin else character.isalpha()


def spelt_out_signs(words: str) -> list[str]:
    """The signs that `ascii_upper` turns into letters, as it turns € into EUR."""
    signs = (each for each in _with_plain_signs(words) if not each.isalpha())
    return [sign for sign in signs if re.search("[A-Za-z]", anyascii(sign))]


def _with_plain_signs(words: str) -> str:
    for pattern, plain in _SIGNS:
        words = re.sub(pattern, plain, words)
    return words
