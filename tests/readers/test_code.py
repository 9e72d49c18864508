"""What `from_code` reads, assumes, warns of and refuses."""

import re
from pathlib import Path

import pytest
import sympy as sp

import symfilt as sf
from symfilt.cli.main import run as command

EXAMPLE = Path(__file__).parents[2] / "examples" / "lowpass.c"
ONE_POLE = "a/(1 - (1 - a)/z)"
pytestmark = pytest.mark.filterwarnings("error::symfilt.ReadingWarning")


def read(code, run="run", **options):
    return sf.DigitalFilter.from_code(code, run=run, **options)


@pytest.mark.parametrize(
    ("code", "options", "expected"),
    [
        ("float run(F *f, float x) { return f->y += f->a * (x - f->y); }", {}, ONE_POLE),
        ("float F::run(float x) { y = a * x + (1 - a) * y; return y; }", {"run": "F::run"}, ONE_POLE),
        ("void run(F &f, float &x) { x = f.y += f.a * (x - f.y); }", {}, ONE_POLE),
        (
            "float lo, hi; void run(float x, float a) { hi = x - lo; lo += a * hi; }",
            {"output": "lo"},
            ONE_POLE,
        ),
        ("float y; float run(float x) { return y = x + 1/2 * y + 7/2 * 0.1f * y; }", {}, "1/(1 - 0.3/z)"),
        ("float run(float x) { return x * (-7 % 3) * (unsigned char)257 * (int)-2.7; }", {}, "2"),
        ("float run(float x) { return x * ((N ? 1 : 2.0f) / 2); }", {"define": {"N": 1}}, "1/2"),
        ("float run(float x, float w) { return x * cosf(TWO_PI * w) * M_PIf; }", {}, "pi*cos(2*pi*w)"),
        (
            "#ifdef B\n#define K 2\n#else\n#define K 3\n#endif\nfloat run(float x) { return K * x; }",
            {"define": {"B": 1}},
            "2",
        ),
        (
            "float b[48000]; int i = 0;"
            "float run(float x) { float y = x + b[i] / 2; b[i] = y; i = (i + 1) % 48000; return y; }",
            {},
            "1/(1 - 0.5/z^48000)",
        ),
        (
            "enum { LOW, HIGH }; struct F { int kind; float y, a; void init(int k) { kind = k; }"
            "float run(float x) { y += a * (x - y); switch (kind) { case LOW: return y; default: return x - y; } } };",
            {"setup": "init(HIGH)"},
            f"1 - {ONE_POLE}",
        ),
        (
            "float b[6], *p = b; float run(float x) { float y = *p; *p++ = x; if (p == b + 6) p = b; return y; }",
            {},
            "1/z^6",
        ),
        (
            "float b[37], c[41]; int i = 0, j = 0; float run(float x) { float y = b[i] + c[j];"
            "b[i] = x; c[j] = y / 2; i = (i + 1) % 37; j = (j + 1) % 41; return y; }",
            {},
            "1/z^37/(1 - 0.5/z^41)",
        ),
        (
            "struct F { enum Kind { UP, DOWN } kind; void init(Kind k) { kind = k; } float operator()(float); };"
            "[[nodiscard]] float F::operator()(float x) { return kind == F::DOWN ? -x : x; }",
            {"setup": "init(F::DOWN)", "run": "operator()"},
            "-1",
        ),
        (
            "template <int N> float late(float v) { static float s; float y = s; s = v; return y; }"
            "float run(float x) { return late<1>(late<2>(x)); }",
            {},
            "1/z^2",
        ),
        (
            "float k = 1; struct G { float v = 1; G() {} G(const G &o) : v(3 * o.v) {} ~G() { k = 2; }"
            "void operator+=(float w) { v -= w; } }; struct P { char c; double d; };"
            "float run(float x) { { G g; } G a; G b = a; b += 8; return x * k * b.v * sizeof(P); }",
            {},
            "-160",
        ),
        (
            "int g(int) { return 2; } int g(float) { return 3; } float run(float x) { return (g(5)) + .5f * x - 2; }",
            {},
            "1/2",
        ),
        (
            "float k; void init(float a, float b = 3) { k = a * b; } float run(float x) { return k * x; }",
            {"setup": "init(2)"},
            "6",
        ),
        (
            "float y; void run(float made[], float given[], uint16_t n, float a) {"
            "for (uint16_t i = 0; i < n; i++) made[i] = y += a * (given[i] - y); }",
            {},
            ONE_POLE,
        ),
        (
            "float y; void run(const float *in, float *out, int n, float a) { memcpy(out, in, n * sizeof(float));"
            "for (int i = 0; i < n; i++) out[i] = y += a * (out[i] - y); }",
            {},
            ONE_POLE,
        ),
        (
            "template <int K> struct E { static constexpr float a = 1.f / K; enum { n = K + 1 }; float t(float x); };"
            "template <int K> float E<K>::t(float x) { return a * n * x; }"
            "template <> float E<1>::t(float x) { return x; }"
            "E<1> o; E<2> p; E<8> q; float run(float x) { return o.t(x) + p.t(x) - q.t(x) + E<4>::a * x; }",
            {},
            "1 + 3/2 - 9/8 + 1/4",
        ),
        (
            "struct B { float a; B() { up(); } virtual void up() { a = 1; } };"
            "struct D : B { void up() override { a += 4; } float run(float x) { return a * x; } };"
            "D d; void init() { d.up(); }",
            {"setup": "init"},
            "5",
        ),
        (
            "struct B { float k = 1; virtual float g() { return 1; } float run(float x) { return k * g() * x; } };"
            "struct D : B { D() { k = 7; } float g() override { return 3; } };",
            {"run": "D::run"},
            "21",
        ),
        (
            "template <class T, int N> struct F { std::array<T, N> y{}; T a;"
            "T run(T x) { for (auto &s : y) x = s += a * (x - s); return x; } };",
            {"define": {"N": 3}},
            f"({ONE_POLE})^3",
        ),
    ],
)
def test_code_is_the_filter_that_it_computes(code, options, expected):
    assert sf.equivalent(read(code, **options), expected)


def test_files_share_their_declarations(tmp_path):
    (tmp_path / "f.h").write_text("struct F { int n; float y; };\n#define STEP 3", encoding="utf-16")
    code = "void init(F *f) { f->n = 7; } float run(F *f, float x) { return x * (f->n / STEP); }"
    assert read([code, tmp_path / "f.h"], setup="init").expr == 2


@pytest.mark.parametrize(
    ("before", "step", "after"),
    [
        ("float y = s;", "y = y / 2 + in[i]; out[i] = y;", ""),
        ("s = 0;", "s = s / 2 + in[i]; out[i] = s;", ""),
        ("", "s = s / 2 + in[i]; out[i] = s;", "s /= 2;"),
        ("", "out[i] = in[i] - s;", "s = in[n - 1];"),
        ("float y = s;", "s = y / 2 + in[i]; out[i] = s;", ""),
        ("static int c; if (++c == 10) c = s = 0;", "out[i] = s = s / 2 + in[i];", ""),
        ("static int c; c += n;", "out[i] = s = s / 2 + in[i];", "if (c > 900) s = 0;"),
        (
            "static float b[16]; static int k, c;",
            "out[i] = b[k]; b[k] = in[i]; k = (k + 1) % 16;",
            "if (++c == 3) b[3] = c = 0;",
        ),
        ("static float g = 1; g /= 2;", "out[i] = g * in[i];", ""),
        ("static float b[4]; int k = 0;", "out[i] = b[k]; b[k] = in[i]; k = (k + 1) % 4;", ""),
    ],
)
@pytest.mark.parametrize("define", [{}, {"n": 6}])
def test_a_block_must_go_on_where_the_last_ended(before, step, after, define):
    loop = f"for (int i = 0; i < n; i++) {{ {step} }}"
    with pytest.raises(sf.SymfiltError, match=r"length of the blocks|time-invariant|several outputs"):
        read(
            f"float s; void run(const float *in, float *out, int n) {{ {before} {loop} {after} }}",
            define=define,
        )


@pytest.mark.parametrize(
    "body",
    [
        "for (int i = 0; i < n; i++) out[i] = in[i] - (i > 0 ? in[i - 1] : 0);",
        "for (int i = 0; i < 16; i++) { if (i == 0) f->y = 0; out[i] = f->y += a * (in[i] - f->y); }",
        "for (int i = 0; i < n - 1; i++) out[i] = f->y += a * (in[i] - f->y);",
        "for (int i = 0; i <= n; i++) out[i] = f->y += a * (in[i] - f->y);",
        "F copy = *f; while (n--) *out++ = copy.y += a * (*in++ - copy.y);",
        "out[0] = in[0] - f->y; for (int i = 1; i < n; i++) out[i] = in[i] - in[i - 1]; f->y = in[0];",
    ],
)
def test_a_fault_at_the_edge_of_a_block_is_found(body):
    with pytest.raises(sf.SymfiltError, match=r"length of the blocks|in a block of 5"):
        read(
            f"struct F {{ float y; }}; void run(F *f, const float *in, float *out, int n, float a) {{ {body} }}"
        )


def test_a_count_of_blocks_that_the_output_does_not_need_is_harmless():
    code = """float y, shown; int c = 0; void run(float *x, int n, float a) {
    for (int i = 0; i < n; i++) x[i] = y += a * (x[i] - y);
    if (++c == 10) { c = 0; shown = y; } }"""
    assert sf.equivalent(read(code), ONE_POLE)


def test_a_limit_that_always_holds_is_the_side_that_is_read():
    code = "float y; float run(float x, float w) { return y += fminf(0.3f, 1 / sinf(w)) * (x - y); }"
    with pytest.warns(sf.ReadingWarning, match="the code is read for|does not depend"):
        assert sf.equivalent(read(code, assume="0 < w < 1"), "0.3/(1 - 0.7/z)")


def test_two_clamps_leave_some_positive_value():
    code = "float y; float run(float x, float w) { w = fminf(0.25f, w); return y += w * (x - y) / fminf(2, 2 / w); }"
    assert sf.equivalent(read(code).subs(w=0.125), "(1/16)/(1 - (15/16)/z)")


@pytest.mark.parametrize(
    ("first", "test", "said"),
    [("", "i < n && i < 64", "whole block"), ("uint8_t m = n;", "i < m", "n < 256")],
)
def test_a_limit_on_the_length_of_a_block_is_pointed_out(first, test, said):
    loop = f"{first} for (int i = 0; {test}; i++) x[i] = y += a * (x[i] - y);"
    with pytest.warns(sf.ReadingWarning, match=said):
        assert sf.equivalent(read(f"float y; void run(float *x, int n, float a) {{ {loop} }}"), ONE_POLE)


def test_a_setter_that_skips_an_unchanged_value_is_read_for_a_new_one():
    code = """float Q = 0, k = 1, w, y; void set(float q) { if (q != Q) { Q = q; k = 1 + q; } w = (1 - q) / k; }
    float run(float x) { return y += w * (x - y); }"""
    assert sf.equivalent(read(code, setup="set").subs(q=0.5), "(1/3)/(1 - (2/3)/z)")


def test_a_scratch_array_holds_a_block():
    code = """float y, w; void run(float *x, int n, float a) { float t[512];
    for (int i = 0; i < n; i++) t[i] = y += a * (x[i] - y);
    for (int i = 0; i < n; i++) x[i] = w += a * (t[i] - w); }"""
    with pytest.warns(sf.ReadingWarning, match="fit in t, of 512"):
        assert sf.equivalent(read(code), f"({ONE_POLE})^2")


def test_an_integer_parameter_keeps_to_its_type():
    h = read("float run(float x, int k) { uint8_t m = k; return m * x; }")
    assert sp.And(*h.assumptions).as_set() == sp.Interval.Ropen(0, 256)
    with pytest.raises(sf.SymfiltError, match="-fc is unsigned"):
        read("float run(float x, uint32_t fc) { return expf(-fc * 0.001f) * x; }")


@pytest.mark.parametrize(("kind", "body"), [("int", "unsigned r = n;"), ("unsigned", "float r = n - 4u;")])
def test_a_sign_that_would_be_lost_is_assumed(kind, body):
    h = read(f"float run(float x, {kind} n) {{ {body} return x * r; }}")
    assert h.subs(n=8).parameters == ()
    with pytest.raises(sf.SymfiltError):
        h.subs(n=-8 if kind == "int" else 3)


def test_literals_pick_an_overload():
    code = """float k; void init(int n) { k = 1.f / n; } void init(double a) { k = a; }
        float run(float x) { return k * x; }"""
    assert all(sf.equivalent(read(code, setup=x), "1/4") for x in ("init(4)", "init(0.25)"))


def test_types_pick_an_overload():
    code = "short run(short x) { return x / 2; } float run(float x) { return x / 2; }"
    assert all(sf.equivalent(read(code, x), "1/2") for x in ("run(float)", "run(float x)"))


def test_a_clamp_and_an_early_return_are_assumed():
    code = """void init(F *f, float a) { if (a <= 0) return; f->a = a > 1 ? 1 : a; }
    float run(F *f, float x) { return f->y += f->a * (x - f->y); }"""
    h = read(code, setup="init")
    assert sf.equivalent(h, ONE_POLE)
    assert sp.And(*h.assumptions).as_set() == sp.Interval.Lopen(0, 1)


@pytest.mark.parametrize(
    ("guard", "said"),
    [
        ("if (fabsf(y) < 1e-15f) y = 0;", "denormals"),
        ("if (isnan(y)) y = 0;", "NaN"),
        ("static bool begun; if (!begun) { y = x; begun = true; }", "first sample"),
        ("static int n; if (n < 3) { n++; y += a * (x - y); return 0; }", "first sample"),
        ("float ms = 9; int n = ms / 1000 * 48000; x *= n / 432;", "may just miss"),
        ("float q = 0.7f; if (q == 0.7) x *= 1;", "read as equal"),
        ("float t = 1; float u = t + (t = 2);", "in any order"),
        ("if (abs(y) < 1e-20f) y = 0;", "abs is read as in C|denormals"),
        ("if (!begun) { y = x; begun = true; }", "first sample"),
        ("if ((*(unsigned int *)&y & 0x7f800000) == 0) y = 0;", "denormals"),
    ],
)
def test_a_guard_is_passed_over_with_a_warning(guard, said):
    with pytest.warns(sf.ReadingWarning, match=said):
        h = read(f"float y; float run(float x, float a) {{ {guard} return y += a * (x - y); }}")
    assert sf.equivalent(h, ONE_POLE)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("y = tanhf(x + y);", "not linear"),
        ("y += x; if (y > 1) y = 1;", "tests the signal"),
        ("y = x * y;", "not linear"),
        ("y = x + 0.5f;", "added to the signal"),
        ("y = (int)x;", "rounds the signal"),
        ("static float g; g += 0.01f; y = g * x;", "not time-invariant"),
        ("static int n; if (++n % 4 == 0) y = x;", "not time-invariant"),
        ("y = shape(x);", "shape is in none of the files"),
        ("tidy(&y); y += x;", "tidy is in none of the files"),
        ("float b[2] = {x, x}; y = b[2];", "outside its array"),
        ("for (int i = 0; i < n; i++) y += x;", "constant bound"),
        ("y += x; LIMIT(y, -1, 1);", "LIMIT is in none of the files"),
        (
            "struct A { float k = 1; }; struct B { float k = 2; }; struct C : A, B {} c; y = c.A::k * x;",
            "two members",
        ),
        (
            "struct A { virtual float g(float k = 1) { return k; } };"
            "struct B : A { float g(float k = 2) override { return k; } } b; A &a = b; y = a.g() * x;",
            "other defaults",
        ),
        (
            "struct A { virtual float g() const { return 1; } float h() { return g(); } };"
            "struct B : A { float g() { return 2; } } b; y = b.h() * x;",
            "does not override",
        ),
        ("float q = 0; y = x / q;", "divides by zero"),
        ("y = (x + 12582912.f) - 12582912.f;", "rounds the signal"),
        ("static int n; n++; y += fmaxf(1.f / n, a) * (x - y);", "another test at each sample"),
        ("y = run(x);", "nested at most"),
        ('asm("nop"); y = x;', "not understood"),
        ('#include "body.inc"', "not opened"),
    ],
)
def test_what_is_not_a_filter_is_refused_at_its_line(line, said):
    with pytest.raises(sf.SymfiltError, match=rf"<source>:[23]: .*{said}"):
        read(f"float y;\nfloat run(float x) {{\n{line}\nreturn y; }}")


@pytest.mark.parametrize(
    ("code", "options", "said"),
    [
        ("float apply(float x) { return x; }", {"run": "aply"}, "did you mean apply"),
        ("lowpass.c", {}, "give Path"),
        (Path("missing.c"), {}, "cannot read missing.c"),
        ("#if 1\n", {}, "never closed"),
        (
            "template <int K> struct E {}; template <> struct E<1> {}; float run(float x) { E<1> e; }",
            {},
            "specialis",
        ),
        ("x" * 2_000_001, {}, "at most 2,000,000"),
        ("float run(float x) { return x; }", {"define": {"a b": 1}}, "must be a name"),
    ],
    ids=lambda x: str(x)[:20],
)
def test_bad_requests_name_their_cause(code, options, said):
    with pytest.raises(sf.SymfiltError, match=said):
        read(code, **options)


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (lambda: sf.iir(sf.butterworth(3), "lowpass", "fc", fs=48000), {}),
        (
            lambda: sf.iir(sf.butterworth(3), "lowpass", "fc", fs=48000),
            {"structure": "svf", "precision": "float"},
        ),
        (lambda: sf.biquad.peaking("fc", q=2, gain_db=6, fs=48000), {"structure": "svf"}),
        (lambda: sf.iir(sf.chebyshev1(4, ripple_db=1), "highpass", 3000, fs=48000), {}),
        (lambda: sf.DigitalFilter("(1 + 2/z + 3/z^2 + 4/z^3 + 5/z^4 + 6/z^5)/(1 - 0.5/z^1000)"), {}),
        (lambda: sf.DigitalFilter("1/(1 - 0.75/z^111)") + sf.DigitalFilter("1/(1 - 0.5/z^127)"), {}),
        (lambda: sf.thiran(3, 2.6), {}),
    ],
)
def test_our_own_c_reads_back(make, options):
    h = make()
    code = sf.export(h, "c", name="f", **options)
    g = read(code, "f_process", setup=["f_reset", *["f_design"] * ("f_design(" in code)], fs=h.fs)
    h, g = (f.subs(dict.fromkeys(f.parameters, 1000)) for f in (h, g))
    assert sf.equivalent(h, g) or sf.equivalent(h, g, within_db=0.0001)


def test_the_commands_take_source_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("a.c").write_text("float y; float run(float x, float a) { return y += a * (x - y); }")
    Path("b.cpp").write_text(
        "struct F { float y, k; float tick(float x) { return y = k * x + (1 - k) * y * N; } };"
    )

    def call(line):
        return command(line.split()), "".join(capsys.readouterr())

    assert re.search(r"poles +1 - a", call("analyze a.c --run run")[1])
    assert call("compare a.c b.cpp --run run --run-b tick --define-b N=1 --set k=a")[0] == 0
    assert call("compare b.cpp a/(1-(1-a)/z) --run tick -D N=0.5 --set k=a --set a=0.1 --plot p.png")[0] == 1
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert call("verify --claim gain(0)=1 --filter a.c --run run --assume 0<a<1")[0] == 0
    assert "a = 1/4" in call("derive a.c --run run --for a --given impulse_response(0)=1/4")[1]
    for line, said in [
        ("analyze a.c", "with --run"),
        ("analyze 1/z --run run", "--run is for a C or C++ file"),
        ("compare a.c 1/z --run run --set q=1", "neither filter"),
        ("compare a.c 1/z --run run -o a.c", "overwrite the input"),
        ("discretize a.c --fs 1", "already digital"),
    ]:
        status, text = call(line)
        assert (status, said in text) == (2, True), text


def test_a_claims_file_finds_its_source_beside_it(tmp_path, capsys):
    (tmp_path / "f.c").write_text(EXAMPLE.read_text())
    (tmp_path / "c.toml").write_text(
        "filter = 'f.c'\nsetup = 'lowpass_init'\nrun = 'lowpass_apply'\ndefine.fs = 8000\nassume = 'fc > 0'\n"
        "[[claim]]\nid = 1\nclaim = 'gain(pi) = 0'\n"
        "[[claim]]\nid = 2\nclaim = 'gain(pi*fc/4000)^2 = 1/2'\nexpect = 'refuted'\n"
    )
    assert command(["verify", str(tmp_path / "c.toml"), "--to", "json"]) == 0
    assert '"filter": "f.c: lowpass_apply"' in capsys.readouterr().out
