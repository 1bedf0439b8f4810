"""Environments for libraries that cannot share ours. ``python -m`` prints survey's options."""

import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
#: For each: the Python that it needs, and what it holds. particles needs NumPy 1.x.
PEERS = {
    "particles": ("3.11", ["particles==0.4"]),
    "recent": (
        "3.12",
        [
            "stonesoup==1.9.1",
            "dynesty==3.2.*",
            "blackjax==1.7.1",
            "cuthbertlib==0.1.1",
            "hilbertsfc",
        ],
    ),
}


def _interpreter(version: str) -> str:
    candidates = [sys.executable, shutil.which(f"python{version}")]
    candidates += map(str, sorted(Path.home().glob(f".pyenv/versions/{version}.*/bin/python")))
    for candidate in filter(None, candidates):
        answer = subprocess.run([candidate, "--version"], capture_output=True, text=True)
        if answer.stdout.startswith(f"Python {version}."):
            return candidate
    sys.exit(
        f"Python {version} is needed for some libraries, and python{version} is not on the PATH."
    )


def peer_python(name: str) -> Path:
    version, requirements = PEERS[name]
    folder = ROOT / "build" / "envs" / name
    python, stamp = folder / "bin" / "python", folder / "installed"
    if not stamp.exists() or stamp.read_text() != repr(requirements):
        subprocess.run([_interpreter(version), "-m", "venv", "--clear", folder], check=True)
        subprocess.run(
            [python, "-m", "pip", "install", "--quiet", *requirements],
            check=True,
            stdout=sys.stderr,
        )
        stamp.write_text(repr(requirements))
    return python


if __name__ == "__main__":
    print(*(f"--python {peer_python(name).relative_to(ROOT)}" for name in PEERS))
