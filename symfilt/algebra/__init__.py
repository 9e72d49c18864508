"""Symbols, exact numbers, polynomials, roots, signs and certified evaluation. Knows no filters."""
