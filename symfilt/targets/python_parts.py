"""The functions of an exported Python module that are the same for every filter.

A function that takes the filter's parameters has no local names, so that none can clash with them.
"""

PARTS = {
    "apply": '''
def apply($x$then_parameters, $axis=-1):
    """Filter $x along $axis."""
    return np.moveaxis(_run($sections($parameters), np.moveaxis(np.asarray($x), $axis, 0)), 0, $axis)


def _section(row, x):
    """Run one section down the first axis of x, in transposed direct form II."""
    if row.ndim != 1:
        raise ValueError("apply takes one number for each parameter; export with structure svf to sweep them")
    b, a = row.reshape(2, -1).tolist()
    state = [0.0] * len(b)
    y = np.empty(x.shape, np.result_type(x, row))
    for n, sample in enumerate(x.tolist() if x.ndim == 1 else x.astype(y.dtype)):
        y[n] = out = b[0] * sample + state[0]
        for i in range(1, len(b)):
            state[i - 1] = b[i] * sample - a[i] * out + state[i]
    return y
''',
    "run_cascade": """
def _run(rows, x):
    for row in rows:
        x = _section(row, x)
    return x
""",
    "run_parallel": """
def _run(rows, x):
    return sum(_section(row, x) for row in rows)
""",
    "apply_swept": '''
def apply($x$then_parameters, $axis=-1):
    """Filter $x along $axis. A parameter may be an array with a value for each sample."""
    return np.moveaxis(_run(_stages($parameters), np.moveaxis(np.asarray($x), $axis, 0)), 0, $axis)


def _run(tables, x):
    y = np.empty(x.shape, np.result_type(x, tables))
    tables = np.broadcast_to(tables, (len(x), *tables.shape[-2:]))
    samples = x.tolist() if x.ndim == 1 else x.astype(y.dtype)
    for n, out in enumerate(_sweep(samples, (rows.tolist() for rows in tables))):
        y[n] = out
    return y
''',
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
    "combine_cascade": '''
def _combined(halves):
    """Return the polynomials whose products are the numerator and the denominator."""
    return halves[:, 0], halves[:, 1]
''',
    "combine_parallel": '''
def _combined(halves):
    """Return the polynomials whose products are the numerator and the denominator."""
    b, a = halves[0]
    for top, bottom in halves[1:]:
        b, a = np.convolve(b, bottom) + np.convolve(top, a), np.convolve(a, bottom)
    return [b], halves[:, 1]
''',
    "factored": '''
def _factored(rows, digital):
    """Return second-order sections for the filter that `sections` describes."""
    halves = rows.reshape(len(rows), 2, -1)
    gain, sides = 1.0, []
    for power, polynomials in zip((1, -1), _combined(halves)):
        pairs, singles = [], []
        for p in polynomials:
            p = np.trim_zeros(p, "b" if digital else "f")
            core = np.trim_zeros(p, "f")
            gain *= core[0] ** power if len(core) else 0.0
            singles += [[0.0, 1.0]] * (len(p) - len(core))
            for root in np.roots(core):
                if np.iscomplexobj(p) or root.imag == 0:
                    singles.append([1.0, -root if np.iscomplexobj(p) else -root.real])
                elif root.imag > 0:
                    pairs.append([1.0, -2 * root.real, abs(root) ** 2])
        singles += [[1.0, 0.0] if digital else [0.0, 1.0]] * (len(singles) % 2)
        sides.append(pairs + [np.convolve(p, q) for p, q in zip(singles[::2], singles[1::2])])
    count = max(1, *map(len, sides))
    one = [1.0, 0.0, 0.0] if digital else [0.0, 0.0, 1.0]
    result = np.hstack([side + [one] * (count - len(side)) for side in sides])
    result[:, :3] *= abs(gain) ** (1 / count)
    result[0, :3] *= gain / abs(gain) if gain else 0.0
    if digital:
        q = np.exp(-1j * np.geomspace(1e-7, 3, 200))
        given, found = (
            [np.polyval(b[::-1], q) / np.polyval(a[::-1], q) for b, a in table]
            for table in (halves, result.reshape(count, 2, 3))
        )
        given, found = np.$combine(given, axis=0), np.prod(found, axis=0)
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
