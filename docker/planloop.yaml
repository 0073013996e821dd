# A planloop workspace on the services of compose.yaml, which sets these variables.
format: 1
mlflow:
  uri: postgresql+psycopg://planloop:${POSTGRES_PASSWORD}@${POSTGRES_ADDRESS}/mlflow
  artifacts: s3://${S3_BUCKET}/runs
prefect:
  database: postgresql://planloop:${POSTGRES_PASSWORD}@${POSTGRES_ADDRESS}/prefect
cluster:
  address: ${CLUSTER_ADDRESS}
