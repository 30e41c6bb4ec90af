# One server, a simulated fleet, Prometheus, and Grafana on http://127.0.0.1:3000. In this folder:
#   docker compose up
services:
  rumbo:
    extends: {file: compose.common.yaml, service: server}
    volumes:
      - state:/var/lib/rumbo
    ports:
      - 127.0.0.1:50051:50051
      - 127.0.0.1:8080:8080

  demo:
    extends: {file: compose.common.yaml, service: demo}
    depends_on: [rumbo]

  prometheus:
    extends: {file: compose.common.yaml, service: prometheus}
    volumes:
      - ./prometheus/targets.yml:/etc/prometheus/targets.yml:ro
      - metrics:/prometheus

  grafana:
    extends: {file: compose.common.yaml, service: grafana}

volumes:
  state:
  metrics:
