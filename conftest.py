"""Names that every doctest may use."""

import pytest
import sympy

import symfilt


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(sf=symfilt, sp=sympy)
