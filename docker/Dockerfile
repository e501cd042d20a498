# steinerx on the official dolfinx image. From the top of a clone:
#
#   docker build -t steinerx -f docker/Dockerfile .
#   docker run --rm steinerx steinerx solve /opt/steinerx/meshes/sphere.csv --on sphere
#   docker run --rm --shm-size 1g steinerx mpirun -n 2 python3 /opt/steinerx/docker/example.py
#
# docs/install.md shows how to use your own files, and what has been tested.
FROM ghcr.io/fenics/dolfinx/dolfinx:v0.11.0

# What gmsh links to, and Mesa's EGL for pictures without a display.
RUN apt-get update \
    && apt-get install -y --no-install-recommends libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 \
        libxinerama1 libgomp1 libegl1 libegl-mesa0 libgl1-mesa-dri \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE /opt/steinerx/
COPY src /opt/steinerx/src
COPY meshes /opt/steinerx/meshes
COPY scripts/warm.py /opt/steinerx/scripts/
COPY docker/example.py /opt/steinerx/docker/

# Without the fenicsx extra, which would replace the image's dolfinx, and without constraints.txt,
# which would replace the NumPy that it was built with.
RUN python3 -m pip install --no-cache-dir "/opt/steinerx[gis]"

# The caches lie outside any home and are open to all, so that `docker run --user` finds them too.
ENV XDG_CACHE_HOME=/var/cache/steinerx MPLCONFIGDIR=/var/cache/steinerx/matplotlib
RUN useradd --create-home steinerx && install -d -o steinerx /var/cache/steinerx /data
USER steinerx
WORKDIR /data
RUN python3 /opt/steinerx/scripts/warm.py && chmod -R a+rwX /var/cache/steinerx

CMD ["steinerx", "--help"]
