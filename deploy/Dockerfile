# From the repository's root: docker build --file deploy/Dockerfile --tag limphome:1.0.0 .
FROM python:3.11-slim-trixie AS base
# numba uses a compiled kernel only on the CPU type that it was made for. "generic" fits them all.
ENV PATH=/opt/limphome/bin:$PATH \
    NUMBA_CPU_NAME=generic

FROM base AS build
WORKDIR /src
COPY pyproject.toml requirements.lock README.md LICENSE ./
COPY worker worker
RUN python3 -m venv /opt/limphome \
    && /opt/limphome/bin/pip install --no-cache-dir --constraint requirements.lock ".[web]"
COPY deploy/compile_kernels.py deploy/entrypoint.sh ./
RUN NUMBA_CACHE_DIR=/opt/limphome/kernels /opt/limphome/bin/python compile_kernels.py \
    && install -m 755 entrypoint.sh /opt/limphome/bin/entrypoint \
    && chmod -R a+rX /opt/limphome

FROM base
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp limphome \
    && install --directory --owner 10001 --group 10001 --mode 700 /var/cache/limphome
COPY --from=build /opt/limphome /opt/limphome
# /tmp is the only folder that must be writable.
ENV NUMBA_CACHE_DIR=/tmp/kernels \
    LIMPHOME_CACHE_DIR=/tmp/cache \
    LIMPHOME_DATA_DIR=/tmp/data \
    PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /tmp
ENTRYPOINT ["entrypoint"]
CMD ["--help"]
