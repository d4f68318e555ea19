"""The errors that Voltcity raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, key or flag is wrong. The message names the file, the place and the mend."""


class MechanismError(RuntimeError):
    """A mechanism made a decision that cannot be carried out. The message names the mechanism."""


class Impossible(Exception):
    """An agent refuses a decision. The operator turns this into a `MechanismError`."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them all when none is near."""
    choices = list(known)
    nearest = get_close_matches(word.lower(), choices, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    if not choices:
        return "There are none to choose from."
    return f"Choose from: {', '.join(choices[:25])}{', ...' if len(choices) > 25 else ''}."
