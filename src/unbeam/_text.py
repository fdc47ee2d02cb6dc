"""Users' text: read whatever saved it, and made safe to show."""

import codecs


def printable(text: object) -> str:
    """Spells out control characters and undecodable bytes, which a terminal would act on."""
    return "".join(
        character if character.isprintable() else character.encode("unicode_escape").decode()
        for character in str(text)
    )


def decode(content: bytes) -> str | None:
    """Text in UTF-8, or in the encoding that a byte-order mark or UTF-16's zeros give away."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content:
        low_byte_first = content[1::2].count(0) > content[::2].count(0)
        encoding = "utf-16-le" if low_byte_first else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None
