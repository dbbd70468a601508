FROM python:3.12-slim AS build

WORKDIR /source
COPY . .
RUN python -m venv /opt/rankfill \
    && /opt/rankfill/bin/pip install --no-cache-dir --constraint constraints.txt ".[dask]"


FROM python:3.12-slim

RUN useradd --uid 10001 --no-create-home --home-dir /data rankfill \
    && install --directory --owner rankfill /data /var/cache/rankfill
COPY --from=build /opt/rankfill /opt/rankfill

ENV PATH=/opt/rankfill/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/rankfill \
    RANKFILL_HOST=0.0.0.0

USER 10001
WORKDIR /data
# For the processor that builds the image. On another kind, the first start compiles them again.
RUN ["rankfill", "compile"]
VOLUME ["/data", "/var/cache/rankfill"]
EXPOSE 8000

HEALTHCHECK --interval=10s --timeout=5s --start-period=120s \
    CMD ["python", "-Ic", "import os, urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:%s/readyz' % os.getenv('RANKFILL_PORT', '8000'))"]

ENTRYPOINT ["rankfill"]
CMD ["serve"]
