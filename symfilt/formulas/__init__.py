"""An expression as a short, accurate list of named parts. Nothing here knows of filters."""
