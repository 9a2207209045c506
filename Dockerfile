ARG PYTHON_IMAGE=python:3.11-slim
FROM ${PYTHON_IMAGE}

ENV PYTHONUNBUFFERED=1 PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ROOT_USER_ACTION=ignore

# The dependencies first, so that a change to the code does not install them again.
COPY pyproject.toml /src/
RUN python -c "import tomllib; print(*tomllib.load(open('/src/pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" >/src/requirements.txt \
    && pip install -r /src/requirements.txt

COPY README.md LICENSE /src/
COPY coopnode /src/coopnode
COPY coopswarm /src/coopswarm
COPY launcher /src/launcher
COPY topologies /src/topologies
RUN pip install --no-deps /src && rm -r /src

USER 10001:10001
WORKDIR /tmp
CMD ["coopswarm", "--help"]
