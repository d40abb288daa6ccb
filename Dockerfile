ARG PYTHON_IMAGE=python:3.11-slim

FROM ${PYTHON_IMAGE} AS build
RUN python3 -m venv /opt/groundlink
ENV PATH=/opt/groundlink/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /build
# The dependencies come first, so that a change to the source keeps their layer.
# With a folder of wheels beside this file, nothing is downloaded.
COPY pyproject.toml constraints.txt wheel[s] wheels/
RUN set -e; \
    if ls wheels/*.whl >/dev/null 2>&1; then \
        printf '[global]\nno-index = true\nfind-links = /build/wheels\n' >/etc/pip.conf; \
    fi; \
    python -c 'import tomllib; print(*tomllib.load(open("wheels/pyproject.toml", "rb"))["project"]["dependencies"], sep="\n")' >needed.txt; \
    pip install --quiet --no-compile --constraint wheels/constraints.txt --requirement needed.txt; \
    find /opt/groundlink -type d -name tests -prune -exec rm -r {} +; \
    python -m compileall -q -j 0 /opt/groundlink
COPY pyproject.toml README.md ./
COPY shared shared
COPY services services
RUN pip install --quiet --no-deps . && pip uninstall --quiet --yes pip setuptools

FROM ${PYTHON_IMAGE}
COPY --from=build /opt/groundlink /opt/groundlink
# Some base images have an `install` that refuses an owner with no account.
RUN mkdir -p /data && chown 10001:10001 /data
ENV PATH=/opt/groundlink/bin:$PATH \
    HOME=/tmp \
    MALLOC_ARENA_MAX=2 \
    GROUNDLINK_CONFIG=/station/groundlink.toml \
    GROUNDLINK_DATA_DIR=/data \
    GROUNDLINK_MONITORING__HOST=0.0.0.0 \
    GROUNDLINK_MONITORING__PORT=9460
USER 10001:10001
WORKDIR /station
EXPOSE 9460
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
    CMD ["python", "-S", "-c", "import socket; s = socket.create_connection(('127.0.0.1', 9460)); s.sendall(b'GET /healthz HTTP/1.0\\r\\n\\r\\n'); assert b' 200 ' in s.recv(20)"]
ENTRYPOINT ["groundlink"]
CMD ["run"]
