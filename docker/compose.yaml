# The whole stack on one machine. See docs/guides/machines.md.
name: planloop

x-image: &image
  image: planloop:local
  pull_policy: never
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-health: &health
  interval: 15s
  timeout: 10s
  retries: 5
  start_period: 120s

x-probe: &probe >-
  import sys, urllib.request as web; [web.urlopen(url, timeout=8) for url in sys.argv[1:]]

x-stores: &stores
  POSTGRES_ADDRESS: postgres:5432
  POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
  S3_BUCKET: planloop
  AWS_ENDPOINT_URL: http://s3:8333
  AWS_ACCESS_KEY_ID: ${S3_ACCESS_KEY:?set S3_ACCESS_KEY}
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?set S3_SECRET_KEY}
  AWS_DEFAULT_REGION: us-east-1
  AWS_EC2_METADATA_DISABLED: "true"
  CLUSTER_ADDRESS: tcp://scheduler:8786

# Dask runs any code that it is sent, so it has a closed network, and no login to the stores.
x-dask: &dask
  <<: *image
  networks: [cluster]
  restart: unless-stopped

x-worker: &worker
  <<: *dask
  depends_on:
    scheduler: {condition: service_healthy}

services:
  postgres:
    image: postgres:17-bookworm
    environment:
      POSTGRES_USER: planloop
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [stores]
    restart: unless-stopped
    healthcheck:
      <<: *health
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, planloop]

  s3:
    image: chrislusf/seaweedfs:4.18
    # Only its S3 gateway asks for a login, so its other parts stay on the container's loopback.
    command: >-
      server -dir=/data -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false
      -master.volumePreallocate=false -master.volumeSizeLimitMB=1024 -volume.max=0
      -s3 -s3.ip.bind=0.0.0.0 -s3.port=8333 -s3.port.iceberg=0
    environment:
      AWS_ACCESS_KEY_ID: ${S3_ACCESS_KEY:?set S3_ACCESS_KEY}
      AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?set S3_SECRET_KEY}
    volumes: ["s3:/data"]
    networks: [stores]
    restart: unless-stopped
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8333/healthz"]

  prepare:
    <<: *image
    build: {context: .., dockerfile: docker/Dockerfile}
    command: python /opt/planloop/prepare.py
    environment: *stores
    volumes: ["workspace:/workspace"]
    networks: [stores]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}
      s3: {condition: service_healthy}

  scheduler:
    <<: *dask
    command: >-
      dask scheduler --host 0.0.0.0 --port 8786 --no-dashboard --dashboard-address 127.0.0.1:8787
    healthcheck:
      <<: *health
      test: [CMD, python, -c, *probe, "http://127.0.0.1:8787/health"]

  worker-1:
    <<: *worker
    command: >-
      dask worker tcp://scheduler:8786 --nworkers 1 --nthreads 1
      --no-dashboard --dashboard-address 127.0.0.1:8791
    healthcheck:
      <<: *health
      test: [CMD, python, -c, *probe, "http://127.0.0.1:8791/health"]

  worker-2:
    <<: *worker
    command: >-
      dask worker tcp://scheduler:8786 --nworkers 1 --nthreads 1
      --no-dashboard --dashboard-address 127.0.0.1:8792
    healthcheck:
      <<: *health
      test: [CMD, python, -c, *probe, "http://127.0.0.1:8792/health"]

  planloop:
    <<: *image
    # The workers are told this name, and reach Prefect's API by it.
    hostname: planloop
    command: planloop up --host 0.0.0.0 --prefect-port 4200 --mlflow-port 5000
    environment:
      <<: *stores
      PLANLOOP_PASSWORD: ${PLANLOOP_PASSWORD:?set PLANLOOP_PASSWORD}
      # A signed link would name the host `s3`, which no browser knows. With this value MLflow
      # signs none, and its UI downloads through MLflow itself.
      MLFLOW_PRESIGNED_DOWNLOAD_URL_TTL_SECONDS: "0"
    ports: ["127.0.0.1:4200:4200", "127.0.0.1:5000:5000"]
    volumes: ["workspace:/workspace"]
    networks: [outside, stores, cluster]
    restart: unless-stopped
    stop_grace_period: 30s
    depends_on:
      prepare: {condition: service_completed_successfully}
      worker-1: {condition: service_healthy}
      worker-2: {condition: service_healthy}
    healthcheck:
      <<: *health
      test:
        [CMD, python, -c, *probe, "http://127.0.0.1:4200/api/health", "http://127.0.0.1:5000/health"]

networks:
  outside: {}
  stores: {internal: true}
  cluster: {internal: true}

volumes:
  postgres: {}
  s3: {}
  workspace: {}
