"""The releases themselves, taken from the repository's history."""

import contextlib
import io
import os
import re
import subprocess
import sys
import tarfile

import pytest

from .rigs import ROOT

COMMITS = {"0.1.0": "0baa9bd", "0.2.0": "4f6d90a", "0.3.0": "585eb64"}


@contextlib.contextmanager
def old_dongle(folder, *arguments, release="0.1.0"):
    """Yields the port of a simulated dongle that runs that release's firmware."""
    commit = COMMITS[release]
    command = ["git", "-C", ROOT, "archive", commit, "firmware", "host_tools", "boards"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"this copy has no git history back to {commit}")
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
    path = os.pathsep.join(str(folder / each) for each in ("firmware", "host_tools"))
    process = subprocess.Popen(
        [sys.executable, "-m", "gammaprog", "sim", *arguments, "--tcp", "0"],
        env={**os.environ, "PYTHONPATH": path},
        stdout=subprocess.PIPE,
        text=True,
    )
    try:
        yield re.search(r"socket://\S+", process.stdout.readline())[0]
    finally:
        process.kill()
        process.communicate()
