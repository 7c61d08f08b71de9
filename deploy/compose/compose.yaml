# The hub with a Mosquitto broker. The passwords come from .env, as docs/guides/running.md says.

x-confined: &confined
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

services:
  hub:
    <<: *confined
    build:
      context: ../..
      dockerfile: deploy/docker/Dockerfile
      args:
        SETTINGS: deploy/compose/hub.toml
    # It reaps what a receiver's command leaves behind.
    init: true
    # The hub takes up to 25 s to stop.
    stop_grace_period: 40s
    depends_on: [mosquitto]
    env_file: .env
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["hub:/data"]
    # For a serial stick, with the number of the group that owns it:
    # devices: ["/dev/ttyUSB0:/dev/ttyUSB0"]
    # group_add: ["20"]

  mosquitto:
    <<: *confined
    image: eclipse-mosquitto:2
    user: mosquitto
    environment:
      MQTT_HUB_PASSWORD: ${MQTT_HUB_PASSWORD:?set it in .env}
      MQTT_GATEWAY_PASSWORD: ${MQTT_GATEWAY_PASSWORD:?set it in .env}
    entrypoint:
      - sh
      - -ec
      - |
        umask 077
        printf '%s\n' "hub:$$MQTT_HUB_PASSWORD" "gateway:$$MQTT_GATEWAY_PASSWORD" > /tmp/passwords
        mosquitto_passwd -U /tmp/passwords
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - broker:/mosquitto/data

volumes:
  hub:
  broker:
