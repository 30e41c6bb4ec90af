# The services that compose.yaml and compose.cluster.yaml share.
services:
  server:
    build: ..
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    environment:
      # Ports are published on loopback only. Before you publish them further, see docs/access.md.
      RUMBO_INSECURE: "true"
      RUMBO_ALLOWED_HOSTS: rumbo,replica-1,replica-2  # As Prometheus calls them.
      RUMBO_RECORD_MB: "8"

  demo:
    build: ..
    command: [rumbo, demo, --server, "rumbo:50051", --keep-running]
    restart: unless-stopped
    healthcheck:
      disable: true

  prometheus:
    image: prom/prometheus:v2.42.0
    restart: unless-stopped
    volumes:
      - ./prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/rules.yml:/etc/prometheus/rules.yml:ro
    ports:
      - 127.0.0.1:9090:9090

  grafana:
    image: grafana/grafana:10.4.2
    restart: unless-stopped
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/boards/rumbo.json
    volumes:
      - ./grafana/datasource.yml:/etc/grafana/provisioning/datasources/rumbo.yml:ro
      - ./grafana/boards.yml:/etc/grafana/provisioning/dashboards/rumbo.yml:ro
      - ./grafana/rumbo.json:/etc/grafana/boards/rumbo.json:ro
    ports:
      - 127.0.0.1:3000:3000
