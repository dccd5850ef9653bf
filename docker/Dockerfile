# The search service. Build from the top of the checkout: docker build -f docker/Dockerfile -t mathbridge .
FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY analyzers analyzers
COPY bridge bridge
COPY mappings mappings
COPY rerank rerank
RUN python -m venv /opt/mathbridge && /opt/mathbridge/bin/pip install --no-cache-dir .

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home mathbridge && install -d -o mathbridge /data
COPY --from=build /opt/mathbridge /opt/mathbridge
# /data holds the embedded index, which is used when MATHBRIDGE_URL is not set.
ENV PATH=/opt/mathbridge/bin:$PATH MATHBRIDGE_DATA_DIR=/data PYTHONUNBUFFERED=1
USER 10001
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8080, timeout=8); c.request('GET', '/health'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["mathbridge"]
# Listening beyond loopback needs MATHBRIDGE_API_KEY or MATHBRIDGE_READ_KEY.
CMD ["serve", "--host", "0.0.0.0", "--port", "8080"]
