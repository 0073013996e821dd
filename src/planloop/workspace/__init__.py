"""What a workspace stores: configs, history, data versions, runs and models."""
