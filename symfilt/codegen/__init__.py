"""One list of well-conditioned assignments per filter, and a printer per target."""

from symfilt.codegen.targets import export

__all__ = ["export"]
