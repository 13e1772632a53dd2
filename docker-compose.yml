# farmkm on one machine. docs/deployment.md says how to use it, and what of it has been tested.
#
#   sh deploy/write-env.sh
#   docker compose up --build --detach    # and open http://127.0.0.1:8000

x-farmkm: &farmkm
  image: ${FARMKM_IMAGE:-farmkm:0.3.0}
  pull_policy: never
  init: true
  restart: unless-stopped

x-s3-keys: &s3-keys
  AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:?Set it in .env}
  AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:?Set it in .env}

x-s3-server: &s3-server
  AWS_ENDPOINT_URL: http://s3:8333
  AWS_DEFAULT_REGION: us-east-1

x-prefect-client: &prefect-client
  PREFECT_API_URL: http://prefect:4200/api
  PREFECT_API_AUTH_STRING: ${PREFECT_AUTH:?Set it in .env}

# A worker that hands each freed array back to the system spends a quarter of its time on page faults.
x-allocator: &allocator
  MALLOC_TRIM_THRESHOLD_: "134217728"
  MALLOC_MMAP_THRESHOLD_: "33554432"
  MALLOC_ARENA_MAX: "1"

# With no dashboard to feed, Dask's watch on itself only takes time from the workers.
x-unwatched: &unwatched
  DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED: "False"
  DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL: 500ms
  DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL: 5s
  DASK_DISTRIBUTED__WORKER__MEMORY__MONITOR_INTERVAL: 500ms

x-health: &health
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 600s  # A first start on a busy machine takes minutes. A check that passes ends the wait.

services:
  s3:
    image: ${SEAWEEDFS_IMAGE:-chrislusf/seaweedfs:4.48}
    restart: unless-stopped
    command: >-
      mini -dir=/data -bucket=farm -ip=127.0.0.1 -ip.bind=0.0.0.0 -s3.port=8333
      -master.telemetry=false -admin.ui=false -webdav=false -s3.port.iceberg=0 -s3.port.lance=0
    environment: *s3-keys
    ports: ["127.0.0.1:${FARMKM_S3_PORT:-8333}:8333"]
    volumes: ["s3:/data"]
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8333/healthz"]

  postgres:
    image: ${POSTGRES_IMAGE:-postgres:15.10-alpine}
    restart: unless-stopped
    environment:
      POSTGRES_DB: prefect
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      <<: *health
      test: [CMD, pg_isready, -h, 127.0.0.1, -p, "5432", -U, prefect]

  prefect:
    <<: *farmkm
    command: prefect server start --host 0.0.0.0 --port 4200
    environment:
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_AUTH:?Set it in .env}
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_DATABASE_DRIVER: postgresql+asyncpg
      PREFECT_SERVER_DATABASE_HOST: postgres
      PREFECT_SERVER_DATABASE_PORT: "5432"
      PREFECT_SERVER_DATABASE_NAME: prefect
      PREFECT_SERVER_DATABASE_USER: prefect
      PREFECT_SERVER_DATABASE_PASSWORD: ${POSTGRES_PASSWORD:?Set it in .env}
    ports: ["127.0.0.1:${FARMKM_PREFECT_PORT:-4200}:4200"]
    depends_on:
      postgres: {condition: service_healthy}
      dask-scheduler: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')"]

  prefect-worker:
    <<: *farmkm
    command: prefect worker start --pool farmkm --type process --with-healthcheck
    environment:
      <<: [*s3-keys, *s3-server, *prefect-client]
      NOTIFY_URL: ${NOTIFY_URL:-}
      HEARTBEAT_URL: ${HEARTBEAT_URL:-}
      PREFECT_WORKER_WEBSERVER_HOST: 127.0.0.1
      PREFECT_WORKER_WEBSERVER_PORT: "8080"
    depends_on:
      s3: {condition: service_healthy}
      prefect: {condition: service_healthy}
      dask-scheduler: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/health')"]

  # Its port is not published, since whoever reaches a scheduler can run any code on its workers.
  # It alone builds the image, since two builds of one tag collide in Compose 2. Every service of that image
  # depends on it, or Compose 1 would look for the image in a registry first.
  dask-scheduler:
    <<: *farmkm
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args:
        PYTHON_IMAGE: ${PYTHON_IMAGE:-python:3.11.11-slim-bookworm}
    command: dask scheduler --host 0.0.0.0 --port 8786 --no-dashboard --dashboard-address 127.0.0.1:8787
    environment: *unwatched
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8787/health')"]

  # Docker limits and restarts it. Dask's nanny would keep its old address when the container gets a new one,
  # and the worker would then hang for good the next time that it has to close.
  dask-worker:
    <<: *farmkm
    command: >-
      dask worker tcp://dask-scheduler:8786 --no-nanny --nthreads 1 --memory-limit 4GiB
      --no-dashboard --dashboard-address 127.0.0.1:8790
    scale: 2
    mem_limit: 4g
    environment:
      <<: [*s3-keys, *s3-server, *allocator, *unwatched]
      OMP_NUM_THREADS: "1"
      OPENBLAS_NUM_THREADS: "1"
    # One worker compiles each kernel, for all workers and for later nights.
    volumes: ["kernels:/home/farmkm/numba"]
    depends_on:
      s3: {condition: service_healthy}
      dask-scheduler: {condition: service_healthy}
    healthcheck:
      <<: *health
      interval: 2m  # No service waits for it, and each check starts a Python.
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8790/health')"]

  report:
    <<: *farmkm
    command: python deploy/serve_reports.py ${FARMKM_CATALOG:-deploy/catalog.yaml} --host 0.0.0.0 --port 8000
    environment:
      <<: [*s3-keys, *s3-server]
    ports: ["127.0.0.1:${FARMKM_REPORT_PORT:-8000}:8000"]
    depends_on:
      s3: {condition: service_healthy}
      dask-scheduler: {condition: service_healthy}
    healthcheck:
      <<: *health
      interval: 2m
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health')"]

  # Runs at each "up": it registers the deployments in the pool that the worker has made, and starts the demo.
  seed:
    <<: *farmkm
    restart: "no"
    command:
      - sh
      - -c
      - prefect --no-prompt deploy --all --prefect-file deploy/prefect.yaml && python deploy/seed.py
    environment:
      <<: [*s3-keys, *s3-server, *prefect-client]
      FARMKM_CATALOG: ${FARMKM_CATALOG:-deploy/catalog.yaml}
      FARMKM_SCHEDULER: tcp://dask-scheduler:8786
    depends_on:
      prefect-worker: {condition: service_healthy}

volumes:
  s3:
  postgres:
  kernels:
