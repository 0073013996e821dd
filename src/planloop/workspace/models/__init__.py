"""Trained models on disk and in MLflow's registry."""
