"""The Docker image, built and run by buildah, which needs neither an engine nor an image registry."""

import configparser
import json
import os
import re
import shlex
import shutil
import ssl
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DOCKERFILE = ROOT / "docker" / "Dockerfile"
NOBODY = 4321  # as with `docker run --user`, the image knows no such user

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        os.getuid() != 0 or not (shutil.which("buildah") and shutil.which("debootstrap")),
        reason="needs root, and Debian's buildah and debootstrap",
    ),
]


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-5000:] + done.stderr[-5000:]
    return done


def bootstrap_debian(folder):
    """A minimal Debian that takes its packages from where this machine does, and trusts whom it trusts."""
    (release,) = re.findall(r"ARG BASE=debian:([a-z]+)", DOCKERFILE.read_text())
    mirrors = run("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian").stdout.split()
    run("debootstrap", "--variant=minbase", release, folder, *mirrors[:1])

    shutil.copy(ssl.get_default_verify_paths().cafile, folder / "etc" / "host.crt")
    pip = configparser.RawConfigParser()
    pip["global"] = {"cert": "/etc/host.crt"}
    settings = run(Path(sys.base_prefix, "bin", "python3"), "-m", "pip", "config", "list").stdout
    if indexes := re.findall(r"\.index-url='(.*)'", settings):
        pip["global"]["index-url"] = indexes[0]
    with (folder / "etc" / "pip.conf").open("w") as file:
        pip.write(file)


@pytest.fixture(scope="module")
def in_image(tmp_path_factory):
    """Runs a command in the image, as a user other than root, with a folder as /data."""
    home = tmp_path_factory.mktemp("image")

    def buildah(*arguments):
        store = ["--root", home / "store", "--runroot", home / "run", "--storage-driver", "vfs"]
        return run("buildah", *store, *arguments)

    def call(command, data):
        os.chown(data, NOBODY, NOBODY)
        user = ["--user", f"{NOBODY}:{NOBODY}", "--volume", f"{data}:/data"]
        return buildah("run", "--isolation", "chroot", *user, "steinerx", "--", *shlex.split(command))

    try:
        bootstrap_debian(home / "debian")
        buildah("from", "--name", "base", "scratch")
        buildah("add", "base", home / "debian", "/")
        buildah("config", "--env", "PATH=/usr/sbin:/usr/bin", "--env", "PYTHONPATH=/opt/other:", "base")
        buildah("commit", "--rm", "base", "base")
        arguments = ["--build-arg", "BASE=localhost/base", "--ignorefile", f"{DOCKERFILE}.dockerignore"]
        buildah("bud", "--isolation", "chroot", *arguments, "--tag", "steinerx", "--file", DOCKERFILE, ROOT)
        buildah("from", "--name", "steinerx", "localhost/steinerx")
        yield call
    finally:
        shutil.rmtree(home)  # gigabytes


@pytest.mark.parametrize("launcher", ["", "mpirun -n 2"])
def test_a_user_solves_on_a_raster(launcher, in_image, tmp_path):
    for file in (ROOT / "meshes").glob("valley*"):
        shutil.copy(file, tmp_path)
    (tmp_path / "numbers.py").write_text("raise SystemExit('a file among the data was run')")
    ground = "--on valley.tif --cost valley_cover.tif --classes valley_costs.csv"
    options = "--gap 0.3 --time-limit 900 --json --out result"
    done = in_image(f"{launcher} steinerx solve valley.csv {ground} {options}", tmp_path)
    result = json.loads(done.stdout)  # ranks that each solved alone would print it twice
    assert (result["status"], result["crs"]) == ("certified", "EPSG:32632")
    assert "verified" in in_image("steinerx verify result", tmp_path).stdout
    for name in ("network.gpkg", "network.png"):
        assert (tmp_path / "result" / name).stat().st_uid == NOBODY


def test_the_examples_of_the_dockerfile(in_image, tmp_path):
    alone, parallel = re.findall(r"docker run .*? steinerx ((?:steinerx|mpirun) .*)", DOCKERFILE.read_text())
    done = in_image(alone, tmp_path)
    assert done.stdout.count("certified") == 1
    assert "compiling" not in done.stderr
    assert in_image(parallel, tmp_path).stdout.count("certified") == 1
