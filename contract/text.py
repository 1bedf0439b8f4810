"""Other people's text, made safe to show."""


def printable(text: str, limit: int | None = None, *, keep: str = "") -> str:
    r"""``text`` with control and other invisible characters spelled out, cut to ``limit``.

    >>> printable("red\x1b[31m\n")
    'red\\x1b[31m\\n'
    """
    if limit is not None and len(text) > limit:
        text = text[: limit - 3] + "..."
    return "".join(c if c.isprintable() or c in keep else ascii(c)[1:-1] for c in text)
