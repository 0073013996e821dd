"""The functions of the public API. Each is one command of the command line."""
