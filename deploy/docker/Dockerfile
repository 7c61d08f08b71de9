# From the project's root: docker build -f deploy/docker/Dockerfile -t cem-hub .
ARG PYTHON=3.11

FROM python:${PYTHON}-slim AS build
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev
WORKDIR /source
COPY . .
# What to install: ".[postgres]" adds the driver for PostgreSQL.
ARG PACKAGES=.
RUN python -m venv /opt/cemhub \
    && /opt/cemhub/bin/pip install --no-cache-dir -c constraints.txt ${PACKAGES}

FROM python:${PYTHON}-slim
RUN groupadd --gid 10001 cemhub \
    && useradd --uid 10001 --gid cemhub --no-create-home --home-dir /data cemhub \
    && install -d -o cemhub -g cemhub -m 700 /data
COPY --from=build /opt/cemhub /opt/cemhub
# A new volume starts with these settings, which are then the operator's.
ARG SETTINGS=deploy/docker/hub.toml
COPY --chown=10001:10001 ${SETTINGS} /data/hub.toml
ENV PATH=/opt/cemhub/bin:$PATH CEMHUB_DATA=/data CEMHUB_URL=http://localhost:8080
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=10s --start-period=90s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8080); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["cemhub"]
CMD ["serve"]
