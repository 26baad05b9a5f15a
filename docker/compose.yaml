# PostgreSQL, a server and one GPU worker. docs/deployment.md has the steps.
name: ringphase

x-ringphase: &ringphase
  restart: unless-stopped
  init: true
  stop_grace_period: 45s  # longer than RINGPHASE_DRAIN_S
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["storage:/data"]
  depends_on:
    database: {condition: service_healthy}
  environment:
    RINGPHASE_DATABASE_URL: postgresql://ringphase@database/ringphase
    RINGPHASE_STORAGE_URL: /data/blobs
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}

services:
  database:
    image: postgres:17
    restart: unless-stopped
    user: postgres
    volumes: ["database:/var/lib/postgresql/data"]
    environment:
      POSTGRES_USER: ringphase
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=ringphase]
      interval: 5s
      retries: 12

  server:
    <<: *ringphase
    build: {context: .., dockerfile: docker/Dockerfile.cpu}
    command: [serve, --workers, "0"]
    ports: ["8000:8000"]

  worker:
    <<: *ringphase
    build: {context: .., dockerfile: docker/Dockerfile.cuda}
    command: [worker]
    deploy:
      resources:
        reservations:
          devices:
            - {driver: nvidia, device_ids: ["0"], capabilities: [gpu]}

volumes:
  database:
  storage:
