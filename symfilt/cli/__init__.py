"""The `symfilt` command: arguments in, text out."""
