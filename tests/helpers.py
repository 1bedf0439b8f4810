import re
import subprocess
import sys
import textwrap
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
COMMAND = str(Path(sys.executable).with_name("resampling-oracle"))
PLAIN = """\
import numpy as np

def systematic(weights, m, rng):
    totals = np.cumsum(weights)
    positions = np.minimum((np.arange(m) + rng.random()) / m, 1 - 2.0**-52)
    return np.searchsorted(totals, positions * totals[-1], "right")

"""
#: Enough to reach a subject and judge it, at little cost.
BRIEF = ["--effort", "quick", "--max-size", "32", "--only", "output.valid", "--only", "law.joint"]


def write_subject(folder, source, name="mine.py"):
    (folder / name).write_text(PLAIN + textwrap.dedent(source))


def finding(report, check_id):
    (found,) = (each for each in report.checks if each.id == check_id)
    return found


def run_standalone(script, python=sys.executable):
    """Runs a reproduction where this package cannot be imported."""
    guard = "import sys; sys.modules['resampling_oracle'] = None\n"
    return subprocess.run([python, "-c", guard + script], capture_output=True, text=True, cwd="/")


def expected_and_observed(script):
    """What a reproduction says as it fails, which it must while the fault is there."""
    done = run_standalone(script)
    assert done.returncode == 1, done.stdout + done.stderr
    last = done.stdout.strip() or done.stderr.strip().splitlines()[-1]
    said = re.search(r"expected (.*?), observed (.*)", last, re.DOTALL)
    return said.groups() if said else ("an answer", last)


def first_number(text):
    return float(re.search(r"-?\d[\d.]*(e[-+]?\d+)?", text)[0])
