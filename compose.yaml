# The large size on one machine. docs/deploying.md says what to put in .env.
name: situa

x-situa: &situa
  build: .
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  env_file: [{path: .env, required: false}]
  environment:
    SITUA_DATA_DIR: /data
    SITUA_URL: https://${SITUA_DOMAIN:?put the host name in .env}
    SITUA_DATABASE_URL: postgres://situa:${POSTGRES_PASSWORD:?put a random hexadecimal password in .env}@postgres/situa
    SITUA_REDIS_URL: redis://:${REDIS_PASSWORD:?put a random hexadecimal password in .env}@redis/0
    # No port of Situa's is published, so only Caddy can connect.
    SITUA_TRUSTED_PROXIES: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16
  volumes: ["data:/data"]
  networks: [front, back]
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}

x-many-sockets: &many-sockets
  nofile: {soft: 65536, hard: 65536}

services:
  caddy:
    image: caddy:2
    restart: unless-stopped
    ports: ["80:80", "443:443"]
    environment:
      SITUA_DOMAIN: ${SITUA_DOMAIN}
    volumes: ["./Caddyfile:/etc/caddy/Caddyfile:ro", "certificates:/data"]
    networks: [front]
    ulimits: *many-sockets
    depends_on:
      web: {condition: service_healthy}
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:2019/config/"]

  web:
    <<: *situa
    command: [serve, --host, 0.0.0.0, --processes, "${WEB_PROCESSES:-2}"]
    ulimits: *many-sockets

  worker:
    <<: *situa
    command: [worker]
    healthcheck:
      start_period: 2m
      test:
        - CMD
        - python
        - -c
        - |
          import os, socket, redis
          assert redis.from_url(os.environ["SITUA_REDIS_URL"]).keys(f"situa:worker:{socket.gethostname()}:*")

  scheduler:
    <<: *situa
    command: [scheduler]
    healthcheck:
      start_period: 2m
      test:
        - CMD
        - python
        - -c
        - |
          import os, psycopg
          query = "SELECT 1 FROM server_lease WHERE by_scheduler AND beat_at > now() - interval '30 s'"
          assert psycopg.connect(os.environ["SITUA_DATABASE_URL"]).execute(query).fetchone()

  postgres:
    image: postgres:17
    restart: unless-stopped
    command: [postgres, -c, max_connections=200, -c, log_error_verbosity=terse, -c, log_min_error_statement=panic]
    environment:
      POSTGRES_USER: situa
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    shm_size: 256mb
    volumes: ["database:/var/lib/postgresql/data"]
    networks: [back]
    healthcheck:
      test: [CMD, pg_isready, -q, -h, 127.0.0.1, -U, situa]
      interval: 5s
      start_period: 1m

  redis:
    image: redis:7
    restart: unless-stopped
    # Nothing in it needs to outlive it, so nothing is written to disk.
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    networks: [back]
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s

networks:
  front:
  back: {internal: true}

volumes:
  certificates:
  data:
  database:
