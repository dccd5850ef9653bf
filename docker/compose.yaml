# OpenSearch with the search service: MATHBRIDGE_API_KEY=... docker compose -f docker/compose.yaml up --build
name: mathbridge

services:
  opensearch:
    image: opensearchproject/opensearch:2.19.6
    environment:
      discovery.type: single-node
      # The node has no passwords, which is why its port is published on loopback only.
      DISABLE_SECURITY_PLUGIN: "true"
      DISABLE_INSTALL_DEMO_CONFIG: "true"
      OPENSEARCH_JAVA_OPTS: -Xms${MATHBRIDGE_NODE_HEAP:-1g} -Xmx${MATHBRIDGE_NODE_HEAP:-1g}
    ports:
      - 127.0.0.1:9200:9200
    volumes:
      - opensearch-data:/usr/share/opensearch/data
    healthcheck:
      test: [CMD, curl, --silent, --fail, "http://127.0.0.1:9200/_cluster/health?wait_for_status=yellow&timeout=5s"]
      interval: 10s
      timeout: 10s
      start_period: 120s
    restart: unless-stopped

  mathbridge:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: [serve, --host, 0.0.0.0, --port, "8080", --index, "${MATHBRIDGE_INDEX:-mathbridge}"]
    environment:
      MATHBRIDGE_URL: http://opensearch:9200
      MATHBRIDGE_API_KEY: ${MATHBRIDGE_API_KEY:?set MATHBRIDGE_API_KEY to a secret of your choice}
      # Optional: a second key, for a site's readers, that can only search.
      MATHBRIDGE_READ_KEY: ${MATHBRIDGE_READ_KEY:-}
    ports:
      - 127.0.0.1:8080:8080
    depends_on:
      opensearch:
        condition: service_healthy
    init: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped

volumes:
  opensearch-data:
