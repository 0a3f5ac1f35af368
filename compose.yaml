# sievecast with Neo4j:       NEO4J_PASSWORD=... docker compose up
# With NATS and two relays:   NEO4J_PASSWORD=... SIEVECAST_NATS=nats://nats:4222 docker compose --profile relays up
name: sievecast

x-server: &server
  build: .
  # Lets a signal stop an import, or a server that is still loading.
  init: true
  restart: unless-stopped
  ulimits:
    nofile: 65536

x-relay: &relay
  <<: *server
  profiles: [relays]
  depends_on:
    sievecast:
      condition: service_healthy

services:
  sievecast:
    <<: *server
    ports: ['127.0.0.1:8080:8080']
    environment:
      NEO4J_URI: bolt://neo4j:7687
      NEO4J_USERNAME: neo4j
      NEO4J_PASSWORD: ${NEO4J_PASSWORD:?choose a password of at least 8 characters}
      # Each of these is passed on if it is set.
      SIEVECAST_NATS:
      SIEVECAST_API_KEY:
      SIEVECAST_PUBLIC_URL:
      SIEVECAST_REQUIRE_AUTH:
      SIEVECAST_USERS:
      SIEVECAST_POWER_USERS:
    volumes: ['sievecast-data:/data']
    depends_on:
      neo4j:
        condition: service_healthy
      nats:
        condition: service_healthy
        required: false

  neo4j:
    image: neo4j:5.26-community
    restart: unless-stopped
    environment:
      NEO4J_AUTH: neo4j/${NEO4J_PASSWORD:?choose a password of at least 8 characters}
    volumes: ['neo4j-data:/data']
    depends_on:
      password-has-no-slash:
        condition: service_completed_successfully
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:7474']
      interval: 5s
      start_period: 2m

  # Neo4j's image cuts NEO4J_AUTH at each slash, and then fails without saying so.
  password-has-no-slash:
    image: neo4j:5.26-community
    network_mode: none
    environment:
      PASSWORD: ${NEO4J_PASSWORD:?choose a password of at least 8 characters}
    entrypoint:
      - sh
      - -c
      - |
        case "$$PASSWORD" in
          */*) echo 'NEO4J_PASSWORD holds a "/", which the Neo4j image cannot take: use "openssl rand -hex 16"' >&2; exit 1 ;;
        esac

  # NATS has no password here, so its port is not published: whoever reaches it is trusted as a server.
  nats:
    image: nats:2.10-alpine
    profiles: [relays]
    restart: unless-stopped
    command: [--http_port, '8222']
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:8222/healthz']
      interval: 5s

  # Sign-in events are signed for the port that the browser sees, so a port with another number needs a public URL.
  relay-1:
    <<: *relay
    command: [serve, --relay, --nats, 'nats://nats:4222', --public-url, 'http://localhost:8081']
    ports: ['127.0.0.1:8081:8080']

  relay-2:
    <<: *relay
    command: [serve, --relay, --nats, 'nats://nats:4222', --public-url, 'http://localhost:8082']
    ports: ['127.0.0.1:8082:8080']

volumes:
  sievecast-data:
  neo4j-data:
