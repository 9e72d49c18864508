"""LaTeX as papers write it, as tokens."""

from collections.abc import Collection

from symfilt.syntax.plain import plain_tokens
from symfilt.syntax.tokens import Token


def is_latex(text: str) -> bool:
    return False


def latex_tokens(text: str, defined: Collection[str]) -> list[Token]:
    return plain_tokens(text)
