"""Keep passwords and tokens out of messages, logs and errors."""
