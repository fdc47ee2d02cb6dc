"""Users' text, made safe to show."""


def printable(text: object) -> str:
    """Spells out control characters and undecodable bytes, which a terminal would act on."""
    return "".join(
        character if character.isprintable() else character.encode("unicode_escape").decode()
        for character in str(text)
    )
