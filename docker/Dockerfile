# Build from the repository's root: docker build -f docker/Dockerfile -t planloop .

# Any image with `python` 3.11 or later, its module venv, and `useradd`.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
ARG TORCH_INDEX=https://download.pytorch.org/whl/cpu
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PATH=/opt/venv/bin:$PATH
RUN python -m venv /opt/venv
WORKDIR /source
COPY constraints.txt ./
# PyPI's torch for Linux brings several GB of CUDA.
RUN pip install --constraint constraints.txt --no-deps \
    --index-url "$TORCH_INDEX" torch
COPY LICENSE README.md pyproject.toml setup.py ./
COPY src src
COPY flows flows
COPY tasks tasks
RUN pip install --constraint constraints.txt ".[cluster,postgres,s3]"

FROM ${BASE}
ENV PATH=/opt/venv/bin:$PATH PYTHONUNBUFFERED=1
RUN useradd --create-home --uid 1000 planloop && install -d -o planloop -g planloop /workspace
COPY --from=build /opt/venv /opt/venv
COPY docker/planloop.yaml docker/prepare.py /opt/planloop/
USER 1000:1000
WORKDIR /workspace
CMD ["planloop", "--help"]
