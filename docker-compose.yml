# Put the three secrets in .env, then: docker compose up --build
name: rankfill

x-rankfill: &rankfill
  build: .
  restart: unless-stopped
  init: true
  stop_grace_period: 30s
  volumes:
    - kernels:/var/cache/rankfill
  depends_on:
    postgres:
      condition: service_healthy

# The password is apart from the URL, where some of its characters would have to be escaped.
x-database: &database
  RANKFILL_DATABASE_URL: postgresql://rankfill@postgres:5432/rankfill
  PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}

services:
  postgres:
    image: postgres:16-alpine
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: rankfill
      POSTGRES_DB: rankfill
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that sets up a new volume listens on the socket only.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, rankfill]
      interval: 2s
      retries: 30

  api:
    <<: *rankfill
    command: [serve, --no-worker]
    environment:
      <<: *database
      RANKFILL_API_KEY: ${RANKFILL_API_KEY:?Set RANKFILL_API_KEY in .env}
      RANKFILL_ADMIN_KEY: ${RANKFILL_ADMIN_KEY:?Set RANKFILL_ADMIN_KEY in .env}
    ports:
      - 8000:8000

  worker:
    <<: *rankfill
    command: [worker]
    environment:
      <<: *database
      RANKFILL_DASK_SCHEDULER: ${RANKFILL_DASK_SCHEDULER:-}
    healthcheck:
      disable: true

  # With RANKFILL_DASK_SCHEDULER=tcp://dask-scheduler:8786 in .env: docker compose --profile dask up --build
  # Whoever reaches the scheduler can run code on the cluster, so its port is not published.
  dask-scheduler:
    <<: *rankfill
    profiles: [dask]
    entrypoint: [dask]
    command: [scheduler, --host, dask-scheduler, --port, "8786", --no-dashboard]
    healthcheck:
      disable: true

  dask-worker:
    <<: *rankfill
    profiles: [dask]
    entrypoint: [dask]
    command: [worker, "tcp://dask-scheduler:8786", --no-dashboard]
    environment: *database
    deploy:
      replicas: 2
    healthcheck:
      disable: true

volumes:
  postgres:
  kernels:
