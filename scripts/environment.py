"""Create or update the project's virtual environment, and print the folder of its programs.

Usage: environment.py [EXTRA...]. The environment is .venv, or the folder that UQFAST_VENV names.
"""

import fcntl
import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def install(folder: Path, extras: list[str]) -> None:
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamps = [folder / f"installed-{extra}" for extra in ["base", *extras]]
    python = folder / "bin" / "python"

    def ready() -> bool:
        return python.exists() and all(s.exists() and s.read_text() == wanted for s in stamps)

    if ready():
        return
    folder.mkdir(parents=True, exist_ok=True)
    # The jobs of an array may all start here at once.
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if ready():
            return
        print(f"Installing uqfast and its dependencies into {folder} ...", file=sys.stderr)
        if not (python.exists() and (folder / "bin" / "pip").exists()):
            venv.create(folder, with_pip=True, symlinks=True)
        project = f"{ROOT}[{','.join(extras)}]" if extras else str(ROOT)
        pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, "--editable", project], stdout=sys.stderr, check=True)
        for stamp in stamps:
            stamp.write_text(wanted)


if __name__ == "__main__":
    environment = Path(os.environ.get("UQFAST_VENV") or ROOT / ".venv").resolve()
    try:
        install(environment, sys.argv[1:])
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"Could not set up {environment}: {error}")
    print(environment / "bin")
