"""The workspace's own MLflow database: its health, its copies and its schema."""
