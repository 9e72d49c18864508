"""The functions of an exported Python module that are the same for every filter.

A function that takes the filter's parameters has no local names, so that none can clash with them.
"""

PARTS = {
    "apply": '''
def apply($x$then_parameters, $axis=-1):
    """Filter $x along $axis."""
    return np.moveaxis(_run(sos($parameters), np.moveaxis(np.asarray($x), $axis, 0)), 0, $axis)


def _run(rows, x):
    if rows.ndim != 2:
        raise ValueError("apply takes one number for each parameter; export with structure svf to sweep them")
    for row in rows:
        x = _section(row, x)
    return x


def _section(row, x):
    """Run one section down the first axis of x, in transposed direct form II."""
    b0, b1, b2, _, a1, a2 = row.tolist()
    s1 = s2 = 0.0
    y = np.empty(x.shape, np.result_type(x, row))
    for n, sample in enumerate(x.tolist() if x.ndim == 1 else x.astype(y.dtype)):
        y[n] = out = b0 * sample + s1
        # Products with 0 are left out, or one NaN would stay for ever in a section without feedback.
        s1 = (b1 and b1 * sample) - (a1 and a1 * out) + s2
        s2 = (b2 and b2 * sample) - (a2 and a2 * out)
    return y
''',
    "apply_parts": '''
def apply($x$then_parameters, $axis=-1):
    """Filter $x along $axis. A parameter may be an array with a value for each sample."""
    return np.moveaxis(_run($stages($parameters), np.moveaxis(np.asarray($x), $axis, 0)), 0, $axis)
''',
    "line": '''
def _line(b, a, x):
    """Run w[n] = x[n] - the sum of a[k]*w[n - k], and return the sum of b[k]*w[n - k]."""
    start, count = max([*b, *a]), len(x)
    b, a = (
        {k: np.broadcast_to(c, count).reshape(-1, *[1] * (x.ndim - 1)) for k, c in side.items()}
        for side in (b, {k: c for k, c in a.items() if k})
    )
    w = np.zeros((start + count, *x.shape[1:]), np.result_type(x, float, *{c.dtype for c in (b | a).values()}))
    w[start:] = x
    y = np.zeros_like(w[start:])
    step = min(a, default=max(count, 1))  # the feedback is known this many samples ahead
    for n in range(0, count, step):
        block = w[start + n : start + n + step]
        for k, c in a.items():
            block -= c[n : n + step] * w[start + n - k :][: len(block)]
    for k, c in b.items():
        y += c * w[start - k :][:count]
    return y
''',
    "finite": """
def _finite(*parts):
    sides = [side for part in parts for side in part]
    if not all(np.isfinite(c).all() for s in sides for c in (s.values() if isinstance(s, dict) else [s])):
        raise ValueError("the coefficients are not finite at these values")
    return parts
""",
    "sections": '''
def sections($parameters):
    """Return a row of b and then a for each part of H = $formula."""
    return _rows(_parts($parameters))


def _rows(parts):
    return _table(*([side.get(k, 0) for side in part for k in range($size)] for part in parts))
''',
    "plus": """
    def plus(*terms):
        b, factors = np.zeros(1), []
        for term in terms:
            top = np.ones(1)
            for above, below in term:
                b, top = np.convolve(b, below), np.convolve(top, above)
            for factor in factors:
                top = np.convolve(top, factor)
            size = max(len(b), len(top))
            b = np.pad(b, (0, size - len(b))) + np.pad(top, (0, size - len(top)))
            factors += [below for _, below in term]
        return [(b, factors[0]), *((np.ones(1), factor) for factor in factors[1:])]
""",
    "response": '''
def response($freqs_hz$then_parameters):
    """Return the complex response at frequencies in hertz."""
    return _response($sections($parameters), 2j * np.pi * np.asarray($freqs_hz, float))


def _response(rows, s):
    halves = rows.reshape(len(rows), 2, -1)
    return np.$combine([np.polyval(b, s) / np.polyval(a, s) for b, a in halves], axis=0)
''',
    "sos": '''
def sos($parameters):
    """Return rows b0, b1, b2, a0, a1, a2, as in scipy.signal. They have no formulas: roots are found."""
    return _factored(sections($parameters), digital=$digital)
''',
    "factored": '''
def _factored(rows, digital):
    """Return second-order sections for the filter that `sections` describes."""
    ratios = _combined(rows.reshape(len(rows), 2, -1))
    if max(len(np.trim_zeros(p)) for ratio in ratios for p in ratio) > 2049:
        raise ValueError("sections are found up to degree 2048; use apply()")
    gain, sides = 1.0, []
    for power, polynomials in zip((1, -1), zip(*ratios)):
        pairs, singles = [], []
        for p in polynomials:
            p = np.trim_zeros(p, "b" if digital else "f")
            core = np.trim_zeros(p, "f")
            gain *= core[0] ** power if len(core) else 0.0
            singles += [[0.0, 1.0]] * (len(p) - len(core))
            for root in sorted(np.roots(core), key=lambda root: abs(np.angle(root))):
                if np.iscomplexobj(p) or root.imag == 0:
                    singles.append([1.0, -root if np.iscomplexobj(p) else -root.real])
                elif root.imag > 0:
                    pairs.append([1.0, -2 * root.real, abs(root) ** 2])
        singles += [[1.0, 0.0] if digital else [0.0, 1.0]] * (len(singles) % 2)
        pairs += [np.convolve(p, q) for p, q in zip(singles[::2], singles[1::2])]
        # Neighbours go far apart, so that no partial cascade has much gain.
        sides.append([pairs[k] for k in sorted(range(len(pairs)), key=lambda k: f"{k:016b}"[::-1])])
    count = max(1, *map(len, sides))
    one = [1.0, 0.0, 0.0] if digital else [0.0, 0.0, 1.0]
    result = np.hstack([side + [one] * (count - len(side)) for side in sides])
    result[:, :3] *= abs(gain) ** (1 / count)
    result[0, :3] *= gain / abs(gain) if gain else 0.0
    if digital:
        q = np.exp(-1j * np.geomspace(1e-7, 3, 200))
        parts, found = (
            [np.polyval(b[::-1], q) / np.polyval(a[::-1], q) for b, a in table]
            for table in (rows.reshape(len(rows), 2, -1), result.reshape(count, 2, 3))
        )
        given, found = $of_parts, np.prod(found, axis=0)
        if not abs(found - given).max() <= 1e-4 * abs(given).max():
            raise ValueError("doubles cannot factor this filter at these values; use sections() or apply()")
    return result
''',
    "table": '''
def _table(*rows):
    """Stack rows of numbers or arrays into the shape (..., len(rows), len(row))."""
    entries = np.stack(np.broadcast_arrays(*(entry for row in rows for entry in row)), axis=-1) + 0.0
    if not np.isfinite(entries).all():
        raise ValueError("the coefficients are not finite at these values")
    return entries.reshape(*entries.shape[:-1], len(rows), len(rows[0]))
''',
}
