"""Plain text, typed or copied from a PDF, as tokens."""

import re
import unicodedata

from symfilt.syntax.functions import FUNCTIONS, PREFIX_FUNCTIONS
from symfilt.syntax.tokens import GREEK, MisreadError, Token

_SPELLINGS = {
    ("SIGN", "+"): "+",
    ("SIGN", "-"): "- − – ‐ ‑ ‒",
    ("SIGN", "±"): "± +/-",
    ("SIGN", "∓"): "∓ -/+",
    ("TIMES", "*"): "* × · ⋅ ∗ ∙ •",
    ("OVER", "/"): "/ ÷ ∕ ⁄",
    ("POWER", "^"): "^ ** ˆ",
    ("RELATION", "="): "= == ≡ := ≜ ≔",
    ("RELATION", "!="): "!= ≠ ≠",
    ("RELATION", "<"): "<",
    ("RELATION", ">"): ">",
    ("RELATION", "<="): "<= ≤ ⩽ ≦",
    ("RELATION", ">="): ">= ≥ ⩾ ≧",
    ("OPEN", "("): "(",
    ("OPEN", "["): "[",
    ("CLOSE", ")"): ")",
    ("CLOSE", "]"): "]",
    ("BAR", "|"): "| ∣",
    ("_COMMA", ","): ", ;",
    ("_AND", "and"): "& ∧",
    ("_OR", "or"): "∨",
    ("SQRT", "sqrt"): "√",
    ("DEGREE", "°"): "°",
    ("STOP", "."): ".",
}
_SIGNS = {spelling: meaning for meaning, all_of in _SPELLINGS.items() for spelling in all_of.split()}
KEYWORDS = {"and": "_AND", "or": "_OR", "for": "_GIVEN"}
CONSTANTS = ("pi", "I", "True", "False")

APPROXIMATE = "an approximation is neither true nor false; write = and give digits, or bound the error with <"
_REMEDIES = {
    "≈": APPROXIMATE,
    "∞": "values must be finite; leave out a bound at infinity",
    "'": "a prime is either a derivative or part of a name; write diff(f, x), or use another name",
    "\b": r"the text holds a backspace, which is what \b (as in \beta) means in double quotes",
    "\f": r"the text holds a form feed, which is what \f (as in \frac) means in double quotes",
    "\a": r"the text holds a bell, which is what \a (as in \alpha) means in double quotes",
    "\v": r"the text holds a vertical tab, which is what \v (as in \varphi) means in double quotes",
}
_REMEDIES["′"] = _REMEDIES["'"]
RAW_STRING = "; put LaTeX in single quotes in TOML, or in a raw string r'...' in Python"

_RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ", "0123456789+-n", strict=True))
_LOWERED = dict(zip("₀₁₂₃₄₅₆₇₈₉ₐₑₒₓₕₖₗₘₙₚₛₜᵢᵣ", "0123456789aeoxhklmnpstir", strict=True))
_FRACTIONS = "½⅓⅔¼¾⅛"
_LETTER = f"[{''.join(GREEK)}]"

NUMBER = re.compile(r"(?:[0-9]+(?:\.[0-9]+|\.(?![A-Za-z.]))?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?")
_NAME = re.compile(
    rf"(?:{_LETTER}[0-9]*|[A-Za-z_][A-Za-z0-9]*)(?:_(?:[A-Za-z0-9]|{_LETTER})*|[{''.join(_LOWERED)}]+)*"
)
_QUOTED = re.compile(r"`((?:[^`]|``)+)`")
_SIGN = re.compile("|".join(map(re.escape, sorted(_SIGNS, key=len, reverse=True))))
_SUPERSCRIPT = re.compile(f"[{''.join(_RAISED)}]+")
_SPACE = re.compile(r"[^\S\f\v]+|[\u200b\u2061\u2062\ufeff]")


def standard_letters(text: str) -> str:
    """Return `text`, of the same length, with italic and variant letters (𝜔, ϕ, µ) as the usual ones."""
    if text.isascii():
        return text
    usual = {c: unicodedata.normalize("NFKC", c) for c in set(text) - {*_RAISED, *_LOWERED} if c.isalpha()}
    return text.translate({ord(old): new for old, new in usual.items() if len(new) == 1})


def plain_tokens(text: str) -> list[Token]:
    """Return the tokens of plain text, where letters side by side are one name."""
    tokens: list[Token] = []
    at = 0
    while at < len(text):
        if match := _NAME.match(text, at):
            tokens.append(word(_spelled_out(match[0]), at, match.end()))
            at = match.end()
        else:
            at = scan_other(text, at, tokens)
    return tokens


def word(name: str, start: int, end: int) -> Token:
    """Return the token for a whole name."""
    if name in KEYWORDS:
        return Token(KEYWORDS[name], name, start, end)
    kind = "CONSTANT" if name in CONSTANTS else "FUNCTION" if name in FUNCTIONS else "NAME"
    return Token(kind, name, start, end)


def is_plain_name(name: str) -> bool:
    """Say whether `name`, written as it is, reads as the symbol of that name."""
    reserved = name in KEYWORDS or name in CONSTANTS or name in PREFIX_FUNCTIONS
    return name.isascii() and name.isidentifier() and not reserved


def scan_other(text: str, at: int, tokens: list[Token]) -> int:
    """Add the tokens of the space, number or sign at `at` to `tokens`, and return where it ends."""
    if match := _SPACE.match(text, at):
        pass
    elif match := NUMBER.match(text, at):
        tokens.append(Token("NUMBER", match[0].replace("−", "-"), at, match.end()))
    elif match := _SIGN.match(text, at):
        tokens.append(Token(*_SIGNS[match[0]], at, match.end()))
    elif match := _QUOTED.match(text, at):
        tokens.append(Token("QUOTED", match[1].replace("``", "`"), at, match.end()))
    elif match := _SUPERSCRIPT.match(text, at):
        tokens += _as_if(f"^({''.join(map(_RAISED.__getitem__, match[0]))})", at, match.end())
    elif text[at] in _FRACTIONS:
        if text[at - 1 : at].isdigit():
            raise MisreadError("a number before a fraction may be a sum or a product; write + or *", at)
        tokens += _as_if(f"({unicodedata.normalize('NFKC', text[at])})", at, at + 1)
    else:
        remedy = _REMEDIES.get(text[at], f"{text[at]!r} has no meaning in a formula; remove it")
        raise MisreadError(remedy + (RAW_STRING if text[at] in "\a\b\f\v" else ""), at)
    return match.end() if match else at + 1


def _as_if(text: str, start: int, end: int) -> list[Token]:
    return [token._replace(start=start, end=end) for token in plain_tokens(text)]


def _spelled_out(name: str) -> str:
    if name.isascii():
        return name
    name = re.sub(f"[{''.join(_LOWERED)}]+", lambda match: "_" + match[0], name)
    return "".join(GREEK.get(c) or _LOWERED.get(c, c) for c in name)
