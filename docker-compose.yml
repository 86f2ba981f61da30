# echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" > .env && docker compose up
x-database: &database
  COHORTA_DATABASE_URL: postgresql://cohorta@database/cohorta
  PGPASSWORD: ${POSTGRES_PASSWORD:?Put POSTGRES_PASSWORD in a file named .env}

x-cohorta: &cohorta
  build: .
  # Other COHORTA_ settings go into the same file.
  env_file:
    - path: .env
      required: false
  depends_on:
    database:
      condition: service_healthy
  stop_grace_period: 30s
  restart: unless-stopped

services:
  api:
    <<: *cohorta
    command: ["cohorta", "serve", "--host", "0.0.0.0", "--port", "8000", "--demo"]
    environment:
      <<: *database
      COHORTA_LONG_RUNS_AT_ONCE: "0"
      # Safe only while the port below is published on 127.0.0.1. Make a key before changing that.
      COHORTA_OPEN_TO_THE_NETWORK_WITHOUT_KEYS: "true"
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *cohorta
    command: ["cohorta", "worker"]
    environment: *database
    healthcheck:
      disable: true

  database:
    image: postgres:17-bookworm
    environment:
      POSTGRES_USER: cohorta
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Put POSTGRES_PASSWORD in a file named .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "cohorta"]
      interval: 3s
      retries: 20
    restart: unless-stopped

volumes:
  database:
