# From the repository's root: docker build -f docker/Dockerfile -t streamhoi .
FROM python:3.12-slim AS build
COPY pyproject.toml README.md LICENSE /source/
COPY streamhoi /source/streamhoi
RUN python -m venv /opt/streamhoi && /opt/streamhoi/bin/pip install --no-cache-dir "/source[web]"

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home streamhoi && install -d -o streamhoi /state
COPY --from=build /opt/streamhoi /opt/streamhoi
COPY docker/feed.py /opt/streamhoi/feed.py
ENV PATH=/opt/streamhoi/bin:$PATH NUMBA_CACHE_DIR=/home/streamhoi/kernels
USER 10001
WORKDIR /state
# Compile the kernels now, so that a container on the same kind of processor starts at once.
RUN streamhoi compile
VOLUME /state
ENTRYPOINT ["streamhoi"]
CMD ["--help"]
