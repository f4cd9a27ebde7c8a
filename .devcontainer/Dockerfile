FROM python:3.14-trixie

# Chromium is for the browser tests.
RUN apt-get update \
    && apt-get install -y --no-install-recommends chromium \
    && rm -rf /var/lib/apt/lists/* \
    && pip install --no-cache-dir uv \
    && useradd --create-home --shell /bin/bash dev

# The checkout is on another file system than uv's cache.
ENV UV_LINK_MODE=copy
