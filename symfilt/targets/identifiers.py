"""Names for generated code. Whatever a parameter is called, it becomes a harmless, unique identifier."""

import keyword
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable

import sympy as sp

from symfilt.errors import SymfiltError
from symfilt.formulas.infix import C
from symfilt.structures.plan import Plan

_C_RESERVED = """
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t char32_t
    class co_await co_return co_yield compl concept const const_cast consteval constexpr constinit continue
    decltype default delete do double dynamic_cast else enum explicit export extern false float for friend
    goto if inline int long mutable namespace new noexcept not not_eq nullptr operator or or_eq private
    protected public register reinterpret_cast requires restrict return short signed sizeof static
    static_assert static_cast struct switch template this thread_local throw true try typedef typeid typename
    typeof typeof_unqual union unsigned using virtual void volatile wchar_t while xor xor_eq
    size_t isfinite errno math_errhandling complex imaginary stdin stdout stderr linux unix i386 std
    I PI NAN NULL EOF INFINITY MAXFLOAT BUFSIZ DOMAIN SING OVERFLOW UNDERFLOW
"""
C_WORDS = {*_C_RESERVED.split(), *(name + suffix for name in C.functions.values() for suffix in ("", "f"))}
PYTHON_WORDS = frozenset(keyword.kwlist) | {
    "np",
    "ValueError",
    "float",
    "range",
    "zip",
    "len",
    "enumerate",
    "__debug__",
}

# Families of macros that the standard headers define.
_C_MACRO = re.compile(
    r"(M|FP|FLT|DBL|LDBL|MATH|HUGE|INT|UINT|SIZE|SEEK|EXIT|RAND|ARM)_[A-Z0-9]\w*|SNAN\w*|\w+_(MAX|MIN|ENDIAN)"
)
# The stems of the types, each with _t after it, that the C library, POSIX and their common builds declare.
_TAKEN_TYPES = """
    acl active_reg blkcnt blksize caddr cc clock clockid cnd comparison_fn constraint_handler
    cookie_io_functions cpu_set daddr dev div double errno error eventfd fd_set femode fenv fexcept float
    float16 float32 float64 fpos fpregset fsblkcnt fsfilcnt fsid gid glob greg gregset iconv id imaxdiv in_addr
    in_port ino key ldiv lldiv locale loff max_align mbstate mcontext mode mqd msglen msgqnum mtx nfds nl_item
    nlink nullptr off once_flag pid ptrdiff q15 q31 q63 q7 quad regex register regmatch regoff rlim rsize
    sa_family sem shmatt sig sig_atomic sigevent sighandler siginfo sigset sigval size socklen speed ssize stack
    suseconds tcflag thrd thrd_start time timer tss tss_dtor u_quad ucontext uid useconds wchar wctrans wctype
    wint wordexp
"""
_C_TYPE = re.compile(
    "|".join(_TAKEN_TYPES.split())
    + r"|(u_?)?int(_fast|_least)?(\d+|ptr|max)|(char|float|off|ino|fpos|rlim|blkcnt|time)\d+"
    + r"|(pthread|posix|atomic)(_\w+)?"
)


def ascii_name(name: str) -> str:
    """Return `name` in ASCII letters, digits and single underscores, with Greek spelled out.

    >>> ascii_name("ω₀"), ascii_name("*/ x")
    ('omega0', 'x')
    """

    def spelled(char: str) -> str:
        words = unicodedata.name(char, "").replace("LAMDA", "LAMBDA").split()
        if words[:1] != ["GREEK"]:
            return "" if unicodedata.combining(char) else char
        return words[-1].title() if "CAPITAL" in words else words[-1].lower()

    plain = "".join(map(spelled, unicodedata.normalize("NFKD", name)))
    plain = re.sub("[^A-Za-z0-9]+", "_", plain).strip("_") + "_" * name.endswith("_")
    return plain if plain[:1].isalpha() else "p" + plain


def c_name(name: str) -> str:
    plain = ascii_name(name)
    return "p_" + plain.lower() if _C_MACRO.fullmatch(plain) else plain


def python_name(name: str) -> str:
    return name if name.isidentifier() and unicodedata.normalize("NFKC", name) == name else ascii_name(name)


def read_name(name: object) -> str:
    """Return the name of an exported filter, which has to be an identifier as it is."""
    if not isinstance(name, str) or not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,62}", name):
        raise SymfiltError(
            f"name must be a letter followed by at most 62 ASCII letters, digits or underscores, "
            f"got {name!r:.40}; try one like lowpass4"
        )
    return name


def c_type(name: str) -> str:
    """Return the type of an exported filter: NAME_t, unless the C library has one of that name.

    >>> c_type("lowpass"), c_type("mode")
    ('lowpass_t', 'mode_filter_t')
    """
    return f"{name}_filter_t" if _C_TYPE.fullmatch(name) else f"{name}_t"


class Scope:
    """Hands out names that are not yet taken."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self.taken = set(taken)

    def claim(self, name: str) -> str:
        while name in self.taken:
            name += "2" if name.endswith("_") else "_"
        self.taken.add(name)
        return name

    def parameters(self, symbols: Iterable[sp.Symbol], spell: Callable[[str], str]) -> dict[sp.Symbol, str]:
        """Name the parameters. Those that can keep their own name choose first."""
        symbols = list(symbols)
        unchanged = [x for x in symbols if spell(x.name) == x.name and x.name not in self.taken]
        names = {x: self.claim(spell(x.name)) for x in dict.fromkeys(unchanged + symbols)}
        return {x: names[x] for x in symbols}

    def steps(self, plan: Plan, used: Iterable[sp.Symbol] | None = None) -> dict[sp.Symbol, str]:
        """Name the steps of `plan`, or those `used`. Each section has a scope of its own."""
        wanted = None if used is None else set(used)
        lists = [plan.shared, *(section.steps for section in plan.sections)]
        shared, *local = (
            [s.symbol for s in steps if wanted is None or s.symbol in wanted] for steps in lists
        )
        counts = Counter[str]()
        names = self._numbered(shared, counts)
        taken = set()
        for symbols in local:
            inner = Scope(self.taken)
            names |= inner._numbered(symbols, counts.copy())
            taken |= inner.taken
        self.taken |= taken
        return names

    def _numbered(self, symbols: list[sp.Symbol], counts: Counter[str]) -> dict[sp.Symbol, str]:
        totals = counts + Counter(symbol.name for symbol in symbols)
        names = {}
        for symbol in symbols:
            counts[symbol.name] += 1
            number = (
                "" if totals[symbol.name] == 1 else "_" * symbol.name[-1].isdigit() + str(counts[symbol.name])
            )
            names[symbol] = self.claim(symbol.name + number)
        return names
