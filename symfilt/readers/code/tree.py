"""Preprocessed tokens to tree-sitter's tree. What only the missing headers could settle is settled first."""

import re
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

from symfilt.readers.code.limits import CodeError
from symfilt.readers.code.preprocessor import INCLUDED, Token


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_PLAIN = _words("void float double int char short long unsigned signed bool auto")
_QUALIFIERS = _words(
    "const volatile static inline extern constexpr virtual explicit mutable register friend restrict __restrict "
    "__restrict__ struct class union enum typename typedef template using"
)
_OTHER_WORDS = _words(
    "return else case goto new delete sizeof throw do if while for switch operator namespace public private protected "
    "noexcept override final and or not this"
)
_KEYWORDS = _PLAIN | _QUALIFIERS | _OTHER_WORDS
_ONLY_IN_CPP = _words("new delete this class template private public protected operator namespace using")
_SPELT = {
    "and": "&&",
    "or": "||",
    "not": "!",
    "_Bool": "bool",
    "__inline": "inline",
    "__forceinline": "inline",
}
_SHOUTED = re.compile(r"_*[A-Z][A-Z0-9_]{2,}|__[a-z_]+")
_BEFORE_A_BODY = (")", "const", "noexcept", "override", "final")
_EDGE = Token("", 0)


class Node:
    def __init__(self, raw: Any, file: str) -> None:
        self._raw, self.file, self.type, self._fields = raw, file, raw.type, dict[str, Node | None]()

    @cached_property
    def parts(self) -> list[tuple[str | None, "Node"]]:
        """Each child that is not punctuation, and its field."""
        rows = ((self._raw.field_name_for_child(k), raw) for k, raw in enumerate(self._raw.children))
        return [(name, Node(raw, self.file)) for name, raw in rows if raw.is_named or name]

    @cached_property
    def children(self) -> list["Node"]:
        return [node for _, node in self.parts]

    @cached_property
    def has_effects(self) -> bool:
        """Say whether an expression may write a variable."""
        return any(
            x.type in ("call_expression", "assignment_expression", "update_expression") for x in self.walk()
        )

    def get(self, field: str) -> "Node | None":
        if field not in self._fields:
            self._fields[field] = next((node for name, node in self.parts if name == field), None)
        return self._fields[field]

    def __getitem__(self, field: str) -> "Node":
        if (node := self.get(field)) is None:
            raise self.not_understood()
        return node

    def of_type(self, *types: str) -> list["Node"]:
        return [node for node in self.children if node.type in types]

    def walk(self) -> Iterator["Node"]:
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += reversed(node.children)

    @cached_property
    def text(self) -> str:
        """Without spaces, but between words."""
        return re.sub(r"(?<!\w) | (?!\w)", "", " ".join(self._raw.text.decode().split()))

    @cached_property
    def is_broken(self) -> bool:
        return self._raw.has_error

    @property
    def lines(self) -> range:
        return range(self._raw.start_point[0] + 1, self._raw.end_point[0] + 2)

    @property
    def place(self) -> str:
        return f"{self.file}:{self.lines[0]}"

    def error(self, why: str, kind: type[CodeError] = CodeError) -> CodeError:
        return kind(f"{self.place}: {why}")

    def not_understood(self) -> CodeError:
        return self.error(f"{self.text:.80} is not understood; if it needs a macro, give that with define")


@cache
def _parser() -> Any:
    import tree_sitter
    import tree_sitter_cpp

    return tree_sitter.Parser(tree_sitter.Language(tree_sitter_cpp.language()))


def type_names(tokens: list[Token]) -> set[str]:
    """Return the names that are used as types: T in "T x" and in "typename T"."""
    found, texts = set(), [x.text for x in tokens]
    for before, text, after in zip(["", *texts], texts, [*texts[1:], ""], strict=False):
        declared = before in ("typename", "class", "struct", "enum", "using")
        if _is_free(text) and (declared or text.endswith("_t") or _is_free(after)):
            found.add(text)
    for at in (at for at, text in enumerate(texts) if text == "typedef" and ";" in texts[at : at + 8]):
        found.add(texts[texts.index(";", at) - 1])
    return found


def _is_free(text: str) -> bool:
    return text.isidentifier() and text not in _KEYWORDS and text != INCLUDED


def parsed(tokens: list[Token], types: set[str], file: str) -> Node:
    if file.endswith(".c"):
        tokens = [x._replace(text=x.text + "_") if x.text in _ONLY_IN_CPP else x for x in tokens]
    tokens = [x._replace(text=_SPELT[x.text]) if x.text in _SPELT else x for x in tokens]
    written, line = [], 1
    for token in _with_plain_casts(
        _with_plain_calls(list(_without_decorations(list(_without_attributes(tokens)))), types), types
    ):
        written += [
            "\n" * (token.line - line),
            '""' if token.text[0] == "R" and '"' in token.text else token.text,
            " ",
        ]
        line = max(line, token.line)
    text = re.sub(r"\boperator ([(\[]) ([)\]])", r"operator\1\2", "".join(written).replace("\\\n", ""))
    return Node(_parser().parse(text.encode(errors="replace")).root_node, file)


def _without_attributes(tokens: list[Token]) -> Iterator[Token]:
    """Drop [[...]]."""
    depth = 0
    for token, after in pairwise([*tokens, _EDGE]):
        if depth or token.text == after.text == "[":
            depth += (token.text == "[") - (token.text == "]")
        else:
            yield token


def _without_decorations(tokens: list[Token]) -> Iterator[Token]:
    """Drop an unknown macro where no type or name can stand, as in FAST_CODE float f(), and end MACRO(x) with ;."""
    padded, last, bodies, closing = [*tokens, _EDGE, _EDGE], "", list[bool](), list[bool]()
    for at, token in enumerate(tokens):
        text, (after, next_one), inside = token.text, padded[at + 1 : at + 3], any(bodies[-1:])
        if text == INCLUDED:
            yield from (token, token._replace(text=";")) if inside else ()
            continue
        if (
            _SHOUTED.fullmatch(text)
            and after.text.isidentifier()
            and not (inside and after.line > token.line)
        ):
            typed = after.text in _PLAIN | _QUALIFIERS - {"const"} or (
                after.text != "final" and (next_one.text.isidentifier() or next_one.text in ("*", "&"))
            )
            named = last in _PLAIN or last in (">", "*", "&") or (_is_free(last) and last != "unsigned")
            headed = last in ("class", "struct") and next_one.text in ("{", ":") and after.text != "final"
            if ((typed and last not in ("class", "struct")) or named or headed) and text not in _KEYWORDS:
                continue
        yield token
        alone = last in ("", ";", "{", "}", ":") and bool(_SHOUTED.fullmatch(text))
        if text == "(":
            closing.append(padded[at - 1].text == last and _starts_a_macro(padded, at))
        ends = (text == ")" and closing and closing.pop()) or (alone and inside)
        if ends and (after.text == "}" or (after.line > token.line and after.text.isidentifier())):
            yield token._replace(text=(text := ";"))
        if text == "{":
            bodies.append(inside or last in _BEFORE_A_BODY)
        elif text == "}" and bodies:
            bodies.pop()
        last = text


def _starts_a_macro(tokens: list[Token], opener: int) -> bool:
    return bool(_SHOUTED.fullmatch(tokens[opener - 1].text)) and tokens[opener - 2].text in (
        "",
        ";",
        "{",
        "}",
        ":",
        ")",
    )


def _with_plain_calls(tokens: list[Token], types: set[str]) -> list[Token]:
    """(f(x)) - b and (a[i]) - b would be taken for casts too."""
    openers, twice, padded = list[int](), set[int](), [*tokens, _EDGE, _EDGE]
    for at, token in enumerate(tokens):
        if token.text == "(":
            openers.append(at)
        elif token.text == ")" and openers:
            before, _, name, after = (padded[openers[-1] + k].text for k in range(-1, 3))
            called = before.isidentifier() and before != "return"
            if _is_free(name) and name not in types and after in ("(", "[") and not called:
                twice |= {openers[-1], at} if padded[at + 1].text in ("-", "+", "*", "&") else set()
            openers.pop()
    return [x for at, token in enumerate(tokens) for x in [token] * (1 + (at in twice))]


def _with_plain_casts(tokens: list[Token], types: set[str]) -> Iterator[Token]:
    """(a) - b is a difference, and (T) - b a cast. The parser cannot tell, so write ((a)) and (const T)."""
    padded = [_EDGE, _EDGE, *tokens, _EDGE, _EDGE]
    for before, opener, token, closer, after in zip(*(padded[k:] for k in range(5)), strict=False):
        called = before.text.isidentifier() and before.text not in ("return", "sizeof")
        if (opener.text, closer.text) != ("(", ")") or called or not _is_free(token.text):
            yield token
        elif token.text in types and after.text in ("-", "+", "*", "&", "("):
            yield from (token._replace(text="const"), token)
        else:
            yield from (opener, token, closer) if after.text in ("-", "+", "*", "&") else (token,)
