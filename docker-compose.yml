# Servers for development: redis://127.0.0.1:6379 and http://127.0.0.1:4566.
services:
  redis:
    image: redis:7.0.15-alpine
    ports: ["127.0.0.1:6379:6379"]
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 2s
      retries: 15

  localstack:
    # Later images demand an account token.
    image: localstack/localstack:4.14.0
    ports: ["127.0.0.1:4566:4566"]
    environment:
      SERVICES: dynamodb
      EAGER_SERVICE_LOADING: "1"
      DISABLE_EVENTS: "1"
      DDB_LOCAL_TELEMETRY: "0"
    healthcheck:
      test: ["CMD", "awslocal", "dynamodb", "list-tables"]
      interval: 3s
      timeout: 20s
      retries: 30
