"""The bundled audits: claims files for two papers and the Audio EQ Cookbook."""

from importlib.resources import files

NAMES = ("sparks", "slaney", "cookbook")


def audit(name: str) -> bytes:
    """Return the claims file of that name."""
    return files(__name__).joinpath(f"{name}.toml").read_bytes()
