"""The bundled claims files."""
