"""Writing to a terminal: results on standard output, notes on standard error."""

import click


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def note(message: str) -> None:
    click.echo("\n".join(map(printable, message.split("\n"))), err=True)


def print_json(document: object) -> None:
    import json

    click.echo(json.dumps(document, indent=2, allow_nan=False))
