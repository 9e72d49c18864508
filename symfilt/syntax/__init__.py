"""Plain text and LaTeX to SymPy."""
