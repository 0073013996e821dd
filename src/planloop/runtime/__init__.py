"""The processes that flows run on: Prefect's and MLflow's servers, and the workers."""
