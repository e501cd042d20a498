# steinerx on Debian, for x86_64. From the top of a clone:
#
#   docker build -t steinerx -f docker/Dockerfile .
#   docker run --rm steinerx steinerx solve /opt/steinerx/meshes/sphere.csv --on sphere
#   docker run --rm --shm-size 1g steinerx mpirun -n 2 python3 /opt/steinerx/docker/example.py
#
# docs/install.md shows how to use your own files.
ARG BASE=debian:trixie-slim
FROM ${BASE}

# Python, a compiler for FEniCSx's forms, what gmsh links to, and Mesa's EGL for pictures without a display.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        ca-certificates python3-venv python3-dev gcc libc6-dev \
        libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1 \
        libegl1 libegl-mesa0 libgl1-mesa-dri \
    && rm -rf /var/lib/apt/lists/*

# A base may bring a PYTHONPATH with an empty entry, which would import modules from among the user's data.
ENV PATH=/opt/venv/bin:${PATH} PYTHONPATH=""

COPY pyproject.toml constraints.txt README.md LICENSE /opt/steinerx/
COPY src /opt/steinerx/src
COPY meshes /opt/steinerx/meshes
COPY scripts/warm.py /opt/steinerx/scripts/
COPY docker/example.py /opt/steinerx/docker/
RUN python3 -m venv /opt/venv \
    && pip install --no-cache-dir -c /opt/steinerx/constraints.txt "/opt/steinerx[fenicsx,gis]"

# The caches lie outside any home and are open to all, so that `docker run --user` finds them too.
ENV XDG_CACHE_HOME=/var/cache/steinerx MPLCONFIGDIR=/var/cache/steinerx/matplotlib
RUN useradd --create-home steinerx && install -d -o steinerx /var/cache/steinerx /data
USER steinerx
WORKDIR /data
RUN python3 /opt/steinerx/scripts/warm.py && chmod -R a+rwX /var/cache/steinerx

CMD ["steinerx", "--help"]
