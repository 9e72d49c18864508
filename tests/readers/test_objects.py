"""References, and the order in which objects are built: the filter that is read gives the compiled code's samples."""

import subprocess

import numpy as np
import pytest

import symfilt as sf
from tests.tools import tool

POLE = "float tick(float x) { return y += k * (x - y); }"
SHARED = f"float K = 0.5f; struct F {{ float k = K, y = 0; {POLE} }};"
LINKED = f"float K = 0.5f; struct F {{ const float &k; float y = 0; F(const float &v) : k(v) {{}} {POLE} }};"
GIVEN = f"float K = 0.5f, L = 0.75f; struct F {{ float k, y = 0; F(float v) : k(v) {{}} {POLE} }};"
PLAIN = "float K, u, v;"

# The declarations, what set-up does before K = a, and the body of run.
CASES = {
    "global": ("float K = 0.5f, k = K, y;", "", "return K * (y += k * (x - y));"),
    "call": ("float K = 4; float g() { return 1 / K; } float k = g(), y;", "", "return y += k * (x - y);"),
    "member": (SHARED + "struct E { F f; E() { K = 0.125f; } } e;", "", "return e.f.tick(x);"),
    "element": (SHARED + "template <class T> struct E { T f[2]; }; E<F> e;", "", "return e.f[1].tick(x);"),
    "resized": (SHARED + "std::vector<F> f;", "f.resize(2);", "return K * f[1].tick(x);"),
    "new": (SHARED + "F *f;", "f = new F[2];", "return K * f[1].tick(x);"),
    "unnamed": ("float K, g = 0.5f; struct F { F() { g = 0.25f; } } f;", "", "return g * x;"),
    "counted": (
        f"float K; struct F {{ float k, y = 0; F() {{ static int n; k = 1.f / (2 + n++); }} {POLE} }} f, g;",
        "",
        "float first = g.tick(x); return first + 2 * f.tick(x);",
    ),
    "like_a_prototype": (GIVEN + "F f(K * L);", "", "return f.tick(x);"),
    "like_a_local_one": (GIVEN, "", "static F f(K * L); return f.tick(x);"),
    "inherited": (GIVEN + "struct G : F { using F::F; } g(0.25f);", "", "return g.tick(x);"),
    "reference": (LINKED + "F f = K;", "", "return f.tick(x);"),
    "references": (LINKED + "F f[2] = {F(K), {K}};", "", "return f[1].tick(f[0].tick(x));"),
    "emplaced": (LINKED + "std::vector<F> f;", "f.emplace_back(K);", "return f[0].tick(x);"),
    "aggregate": (PLAIN + "struct G { float &s; } g{u};", "", "g.s += K * (x - g.s); return u;"),
    "either": (PLAIN + "int c = 0;", "", "float &s = c ? u : v; s += K * (x - s); return v;"),
    "qualified": (SHARED + "struct G : F {} g;", "g.F::k = 0.75f;", "return g.tick(x);"),
    "through_an_heir": (
        SHARED + "struct G : F {}; struct H : G { float tick(float x) { return 2 * G::tick(x); } } h;",
        "",
        "float u = h.tick(x); return u + h.G::tick(x);",
    ),
    "getters": (
        SHARED + "struct G { F f; F get() const { return f; } F &get() { return f; } } g;",
        "",
        "return g.get().tick(x);",
    ),
    "longer": (
        PLAIN + "std::vector<float> b(2, 0.25f);",
        "b.resize(3, 1.f); b.resize(4);",
        "return (b[0] + b[2] + b[3]) * x;",
    ),
    "copies": (GIVEN + "std::vector<F> f(2, F(0.25f));", "", "return f[1].tick(f[0].tick(x));"),
    "rows": (
        PLAIN + "std::vector<std::vector<float>> w(2, std::vector<float>(1));",
        "",
        "u = w[1][0]; w[1][0] = w[0][0]; w[0][0] = x; return u;",
    ),
    "rooted": (
        PLAIN + "float k = 0.125f; float g() { return 3; }"
        "struct F { float k = 0.5f; float g() { return 2; } float tick(float x) { return ::k * ::g() * x; } } f;",
        "",
        "return f.tick(x);",
    ),
    "dependent": (
        PLAIN + "float k = 0.125f; template <class T> struct B { T k = 2; };"
        "template <class T> struct F : B<T> { T tick(T x) { return k * this->k * x; } }; F<float> f;",
        "",
        "return f.tick(x);",
    ),
    "namesake": (
        PLAIN + "struct pole { float y; } p; float pole(struct pole *q, float x) { return q->y = x; }",
        "",
        "return pole(&p, x);",
    ),
    "overwritten": (PLAIN, "u = 0; v = 1 / u; v = 2;", "return v * x;"),
    "typed": (
        PLAIN,
        "",
        "return x * (1 / std::max<double>(4, 1)) * std::min<int>(2.5f, 3);",
    ),
    "widths": (
        PLAIN + "double w; void set(float &a) { a = 2; } void set(double &a) { a = 3; }",
        "set(w);",
        "return w * x;",
    ),
    "trailing": (PLAIN + "auto q(float w) -> int { return w; }", "", "return x * q(2.5f);"),
    "bound": (PLAIN + "float w[2];", "", "auto &[b, c] = w; u = c; c = b; b = x; return u;"),
    "bound_copy": (PLAIN + "struct C { float b, c; } w;", "", "auto [b, c] = w; w.b = x; return b += x;"),
}


def source(name):
    declarations, first, body = CASES[name]
    return f"{declarations}\nvoid init(float a) {{ {first} K = a; }}\nfloat run(float x) {{ {body} }}\n"


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("objects")
    spaces = "".join(
        f"namespace _{name} {{ {source(name).replace(' ::', f' ::_{name}::')} }}\n" for name in CASES
    )
    calls = "".join(
        f'_{name}::init(0.3f); for (int n = 0; n < 8; n++) printf("%.9g ", _{name}::run(n == 0));'
        for name in CASES
    )
    headers = "".join(f"#include <{x}>\n" for x in ("algorithm", "cstdio", "vector"))
    (folder / "a.cpp").write_text(f"{headers}{spaces}int main() {{ {calls} }}")
    subprocess.run([tool("g++", "c++"), "-std=c++17", "a.cpp", "-o", "a"], cwd=folder, check=True)
    text = subprocess.run([folder / "a"], capture_output=True, text=True, check=True).stdout
    return dict(zip(CASES, np.array(text.split(), float).reshape(-1, 8), strict=True))


@pytest.mark.filterwarnings("error::symfilt.ReadingWarning")
@pytest.mark.parametrize("name", CASES)
def test_the_filter_gives_the_samples_of_the_compiled_code(name, compiled):
    h = sf.DigitalFilter.from_code(source(name), setup="init(0.3)", run="run")
    np.testing.assert_allclose(sf.lambdify(h).apply(np.eye(8)[0]), compiled[name], atol=1e-6)


def test_a_global_that_is_never_named_does_not_stand_for_its_class():
    code = f"int count; struct F {{ float k, y; F(float v) : k(v) {{ count++; }} {POLE} }} f(0.5f);"
    assert [str(x) for x in sf.DigitalFilter.from_code(code, run="F::tick").parameters] == ["k"]
