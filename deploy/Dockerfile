# From the repository's root: docker build -f deploy/Dockerfile -t agc-integrator .
FROM python:3.11-slim AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/agc/venv \
    && /opt/agc/venv/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin agc \
    && install -d -o agc -g agc /var/lib/agc /var/backups/agc
COPY --from=build /opt/agc/venv /opt/agc/venv
ENV PATH=/opt/agc/venv/bin:$PATH \
    AGC_DATA_DIR=/var/lib/agc/data \
    AGC_HTTP_HOST=0.0.0.0 \
    MPLCONFIGDIR=/tmp/matplotlib
USER 10001:10001
WORKDIR /var/lib/agc
VOLUME /var/lib/agc
EXPOSE 9464
# Not /readyz: restarting the service cures neither a lost broker nor a full disk.
HEALTHCHECK --start-period=60s CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 9464, timeout=10); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["agc"]
CMD ["run"]
