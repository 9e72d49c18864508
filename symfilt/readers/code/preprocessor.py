"""C's preprocessor, without #include. Each token stays on its line."""

import operator
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from symfilt.readers.code.limits import MOST_TOKENS, CodeError, LimitError

_TOKEN = re.compile(
    r"(?P<skip>(?:[ \t\f\v\xa0]|\\[ \t]*\n)+|//(?:[^\n\\]|\\.|\\)*|/\*.*?(?:\*/|\Z))"
    r"""|R"(?P<mark>\w{0,16})\(.*?(?:\)(?P=mark)"|\Z)|"(?:[^"\\\n]|\\.)*"?|'(?:[^'\\\n]|\\.){1,4}'"""
    r"|\.?\d(?:[eEpP][-+]|'(?=\w)|[\w.])*|\w+|\.\.\.|<<=|>>=|->|::|\+\+|--|<<|>>|&&|\|\||##|[-+*/%&|^<>=!]=|.",
    re.DOTALL,
)
_OF_MATH_H = re.compile(r"M_(?:PI(?:_[24])?|E|SQRT2|SQRT1_2|LN2|LN10|LOG2E|LOG10E|[12]_PI)")
_LEVELS: list[dict[str, Callable[[int, int], int]]] = [
    {"||": lambda a, b: bool(a or b)},
    {"&&": lambda a, b: bool(a and b)},
    *({sign: work} for sign, work in (("|", operator.or_), ("^", operator.xor), ("&", operator.and_))),
    {"==": operator.eq, "!=": operator.ne},
    {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge},
    {"<<": lambda a, b: a << min(b, 64), ">>": operator.rshift},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": lambda a, b: int(a / b), "%": lambda a, b: a - b * int(a / b)},
]
_UNARY: dict[str, Callable[[int], int]] = {"!": operator.not_, "-": operator.neg, "+": int, "~": operator.inv}
INCLUDED = "__include"  # what stands for an #include, so that one inside a function is not passed over


class Token(NamedTuple):
    text: str
    line: int
    spaced: bool = True
    hidden: frozenset[str] = frozenset()  # the macros that made it


class _Macro(NamedTuple):
    parameters: list[str] | None
    body: list[Token]


def tokens_of(text: str) -> Iterator[Token]:
    line, spaced = 1, True
    for match in _TOKEN.finditer(text):
        if not match["skip"]:
            yield Token(match[0], line, spaced)
        line, spaced = line + match[0].count("\n"), bool(match["skip"])


@dataclass
class Preprocessor:
    """One for all the files, so that a header's macros reach the others. `given` are the user's."""

    given: Mapping[str, str]
    macros: dict[str, _Macro] = field(default_factory=dict)
    undefined: set[str] = field(default_factory=set)  # by #undef
    untold: list[tuple[str, int, str]] = field(default_factory=list)  # where an #if tests an unknown name
    used: set[str] = field(default_factory=set)  # those of `given` that are macros
    parts: dict[str, str] = field(
        default_factory=dict
    )  # given files that belong inside a function of another
    _room: int = MOST_TOKENS
    _file: str = ""

    def define(self, head: str) -> None:
        self.used.add(head)
        self._define(list(tokens_of(f"{head} {self.given[head]}".replace("\n", " "))), 0)

    def expanded(self, text: str, file: str) -> list[Token]:
        self._file, done, waiting, line = file, list[Token](), list[Token](), list[Token]()
        branches: list[str] = []  # for each open #if: "on", "off" so far, or "past" its chosen part
        for token in (*tokens_of(text), Token("\n", 0)):
            if token.text != "\n":
                line.append(token)
                continue
            if len(line) > 1 and line[0].text == "#":
                if line[1].text in ("define", "undef"):
                    done, waiting = done + self._expanded(waiting), []
                waiting += self._directive(line[1], line[2:], branches)
            elif all(state == "on" for state in branches):
                waiting += line
            line = []
        if branches:
            raise CodeError(f"{file}: an #if is never closed; add #endif")
        return done + self._expanded(waiting)

    def _directive(self, word: Token, rest: list[Token], branches: list[str]) -> list[Token]:
        name, on = word.text, all(state == "on" for state in branches)
        if name in ("if", "ifdef", "ifndef"):
            branches.append("past" if not on else "on" if self._holds(word, rest) else "off")
        elif name in ("elif", "elifdef", "elifndef", "else", "endif"):
            if not branches:
                raise CodeError(f"{self._file}:{word.line}: this #{name} has no #if")
            if (state := branches.pop()) == "off":
                state = "on" if name in ("else", "endif") or self._holds(word, rest) else "off"
            else:
                state = "past"
            branches += [state] * (name != "endif")
        elif on and name == "define" and rest:
            if rest[0].text in self.given:  # the user's value wins
                self.define(rest[0].text)
            elif not any(head.partition("(")[0] == rest[0].text for head in self.used):
                self._define(rest, word.line)
        elif on and name == "undef" and rest:
            self.macros.pop(rest[0].text, None)
            self.undefined.add(rest[0].text)
        elif on and name == "include":
            if (
                part := self.parts.pop(rest[0].text.strip('"').rpartition("/")[2] if rest else "", None)
            ) is not None:
                return [x._replace(line=word.line) for x in self.expanded(part, self._file)]
            return [Token(INCLUDED, word.line)]
        return []

    def _define(self, tokens: list[Token], line: int) -> None:
        name, *body = tokens
        parameters = None
        if body and body[0].text == "(" and not body[0].spaced:
            if (end := next((k for k, x in enumerate(body) if x.text == ")"), None)) is None:
                raise CodeError(f"{self._file}:{line}: the parameters of {name.text:.40} are never closed")
            parameters = [x.text.replace("...", "__VA_ARGS__") for x in body[1:end] if x.text != ","]
            body = body[end + 1 :]
        self.macros[name.text] = _Macro(parameters, body)

    def _holds(self, word: Token, tokens: list[Token]) -> bool:
        if word.text.endswith("def"):
            tokens = [*[Token("!", 0)] * word.text.endswith("ndef"), Token("defined", 0), *tokens[:1]]
        for name in (x.text for x in tokens if x.text in self.given and x.text not in self.used):
            self.define(name)
        plain, waiting = list[Token](), tokens[::-1]
        while waiting:
            if (token := waiting.pop()).text == "defined" and waiting:
                inside = [
                    waiting.pop() for _ in range(min(3 if waiting[-1].text == "(" else 1, len(waiting)))
                ]
                name = inside[len(inside) // 2].text
                known = name in self.macros or bool(_OF_MATH_H.fullmatch(name))
                self.untold += [(self._file, word.line, name)] * (not known and name not in self.undefined)
                token = token._replace(text=str(int(known)))
            plain.append(token)
        texts = [x.text for x in self._expanded(plain)]
        self.untold += [
            (self._file, word.line, x) for x in texts if x.isidentifier() and x not in ("true", "false")
        ]
        with suppress(ValueError, IndexError, ArithmeticError, RecursionError):
            value = _value(rest := ["", *texts[::-1]])
            unsigned = any(x[0].isdigit() and "u" in x.lower() for x in texts)
            if rest == [""] and not (unsigned and {"-", "~"} & set(texts)):
                return bool(value)
        raise CodeError(f"{self._file}:{word.line}: the condition of this #{word.text} is not understood")

    def _expanded(self, tokens: list[Token]) -> list[Token]:
        done, waiting = list[Token](), tokens[::-1]
        while waiting:
            token = waiting.pop()
            macro = None if token.text in token.hidden else self.macros.get(token.text)
            if not macro or (macro.parameters is not None and not (waiting and waiting[-1].text == "(")):
                done.append(token)
                continue
            arguments = {} if macro.parameters is None else self._arguments(token, macro.parameters, waiting)
            hidden, body = token.hidden | {token.text}, self._filled(macro.body, arguments)
            if (room := self._room - len(body) - 1) < 0:
                raise LimitError(
                    f"{self._file}:{token.line}: macros may make at most {MOST_TOKENS:,} tokens, and "
                    f"{token.text:.40} makes more"
                )
            self._room = room
            waiting += (Token(x.text, token.line, True, x.hidden | hidden) for x in reversed(body))
        return done

    def _arguments(self, name: Token, parameters: list[str], waiting: list[Token]) -> dict[str, list[Token]]:
        found, depth = [list[Token]()], 0
        waiting.pop()
        while waiting and ((token := waiting.pop()).text != ")" or depth):
            depth += (token.text == "(") - (token.text == ")")
            if token.text == "," and not depth and parameters[len(found) - 1 :] != ["__VA_ARGS__"]:
                found.append([])
            else:
                found[-1].append(token)
        self._room -= sum(map(len, found))
        found += [[]] * (parameters[len(found) :] == ["__VA_ARGS__"])
        if len(found) != max(len(parameters), 1):
            raise CodeError(f"{self._file}:{name.line}: {name.text:.40} takes {len(parameters)} arguments")
        return dict(zip(parameters, found, strict=False))

    def _filled(self, body: list[Token], arguments: dict[str, list[Token]]) -> list[Token]:
        done, texts, joins = list[Token](), ["", *(x.text for x in body), ""], False
        for before, token, after in zip(texts, body, texts[2:], strict=False):
            if token.text in ("#", "##"):
                continue
            new = arguments.get(token.text, [token])
            if before == "#":
                new = [Token('""', token.line)]
            elif token.text in arguments and "##" not in (before, after):
                new = self._expanded(new)
            if before == "##" and joins and new and done[-1].text != ",":
                new = [Token((done.pop().text + new[0].text)[:1000], token.line), *new[1:]]
            done += new
            joins = bool(new) or (joins and before == "##")
            if len(done) > self._room:
                break
        return done


def whole_number(text: str) -> int:
    digits = text.replace("'", "").rstrip("uUlLzZ")[:40]
    return int(digits, 8 if digits.isdigit() and digits[0] == "0" else 0)


def _value(waiting: list[str], level: int = -1) -> int:
    """Take an expression of an #if from the end of `waiting`. A name that is left is 0."""
    if level < 0:
        value = _value(waiting, 0)
        if waiting[-1] == "?":
            _, first, _, second = waiting.pop(), _value(waiting), waiting.pop(), _value(waiting)
            return first if value else second
        return value
    if level < len(_LEVELS):
        value = _value(waiting, level + 1)
        while work := _LEVELS[level].get(waiting[-1]):
            waiting.pop()
            value = work(value, _value(waiting, level + 1))
            value = value if abs(value) < 2**64 else value % 2**64
        return value
    if (text := waiting.pop()) in _UNARY:
        return _UNARY[text](_value(waiting, level))
    if text == "(":
        return (_value(waiting), waiting.pop())[0]
    if not text.isidentifier():
        return whole_number(text)
    depth = 0
    while depth or waiting[-1] == "(":  # as in __has_include(...)
        depth += {"(": 1, ")": -1}.get(waiting.pop(), 0)
    return text == "true"
