#!/usr/bin/env python3
"""Run ringphase from a checkout, in an environment that this script makes in .venv.

python3 run.py test [PYTEST OPTIONS]    the tests
python3 run.py demo                     or any other ringphase command
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: str) -> None:
    """Does nothing while pyproject.toml and the checkout's place are unchanged."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()[:16]
    stamp = ENVIRONMENT / f"installed-{digest}{extras}"
    if stamp.exists():
        return
    print(f"Installing ringphase{extras} into {ENVIRONMENT}; this takes a minute, once.", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    if subprocess.call([str(PYTHON), "-m", "pip", "install", "--quiet", "--editable", f".{extras}"], cwd=ROOT):
        sys.exit("The install failed; pip's message is above.")
    stamp.touch()


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036  (this script is what tells the user)
        sys.exit("ringphase needs Python 3.11 or newer.")
    if arguments[:1] == ["test"]:
        install("[test]")
        parallel = ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]
        return subprocess.call([str(PYTHON), "-m", "pytest", "-q", *parallel, *arguments[1:]], cwd=ROOT)
    install("")
    command = [str(PYTHON), "-m", "ringphase_service", *arguments]
    if os.name == "posix":
        os.execv(PYTHON, command)  # so that signals reach a server
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
