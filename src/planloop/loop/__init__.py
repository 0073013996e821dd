"""Only the name by which stored models are loaded. The code is in `planloop.pipeline`."""
