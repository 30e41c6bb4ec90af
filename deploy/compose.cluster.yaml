# The same with two replicas, behind HAProxy and on Redis. In this folder:
#   echo "REDIS_PASSWORD=$(openssl rand -hex 16)" > .env
#   docker compose -f compose.cluster.yaml up
services:
  replica-1: &replica
    extends: {file: compose.common.yaml, service: server}
    environment:
      RUMBO_STORE: redis://:${REDIS_PASSWORD:?put REDIS_PASSWORD in .env}@redis:6379
    depends_on: [redis]

  replica-2: *replica

  redis:
    image: redis:7.0
    restart: unless-stopped
    command: [redis-server, /etc/redis.conf, --requirepass, "${REDIS_PASSWORD:?put REDIS_PASSWORD in .env}"]
    volumes:
      - ./redis.conf:/etc/redis.conf:ro
      - redis:/data
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?put REDIS_PASSWORD in .env}
    healthcheck:
      test: redis-cli ping | grep -q PONG
      interval: 5s

  rumbo:
    image: haproxy:2.6
    restart: unless-stopped
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
    ports:
      - 127.0.0.1:50051:50051
      - 127.0.0.1:8080:8080
    depends_on: [replica-1, replica-2]

  demo:
    extends: {file: compose.common.yaml, service: demo}
    depends_on: [rumbo]

  prometheus:
    extends: {file: compose.common.yaml, service: prometheus}
    volumes:
      - ./prometheus/targets.cluster.yml:/etc/prometheus/targets.yml:ro
      - metrics:/prometheus

  grafana:
    extends: {file: compose.common.yaml, service: grafana}

volumes:
  redis:
  metrics:
