"""One list of well-conditioned assignments per filter, and a printer per target."""
