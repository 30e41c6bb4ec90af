# The server, and a simulated fleet that streams to it for ten minutes:
#   docker compose -f deploy/compose.yaml up --build
services:
  rumbo:
    build: ..
    image: rumbo
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    ports:
      - 127.0.0.1:50051:50051
      - 127.0.0.1:8080:8080

  demo:
    build: ..
    command: [rumbo, demo, --server, "rumbo:50051", --rate, "1", --duration, "600"]
    healthcheck:
      disable: true
    depends_on:
      rumbo:
        condition: service_healthy
