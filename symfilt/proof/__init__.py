"""Claims and verdicts."""

from symfilt.proof.equivalence import equivalent
from symfilt.proof.verdict import Verdict
from symfilt.proof.verifier import verify

__all__ = ["Verdict", "equivalent", "verify"]
