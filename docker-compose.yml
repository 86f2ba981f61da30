# echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" > .env && docker compose up
services:
  api:
    build: .
    command: ["cohorta", "serve", "--host", "0.0.0.0", "--port", "8000", "--demo"]
    environment:
      COHORTA_DATABASE_URL: postgresql://cohorta@database/cohorta
      PGPASSWORD: ${POSTGRES_PASSWORD:?Put POSTGRES_PASSWORD in a file named .env}
    ports:
      - "127.0.0.1:8000:8000"
    depends_on:
      database:
        condition: service_healthy
    restart: unless-stopped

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
