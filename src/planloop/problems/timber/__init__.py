"""A week of log trucks between home bases, forests and mills."""
