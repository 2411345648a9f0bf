"""Taking one measure with another version of this project."""

import os
import subprocess
import sys
from pathlib import Path


def measure_in(checkout: Path, script: str, *arguments: object) -> float:
    """The number that the script prints when it imports the package from that folder."""
    if not (checkout / "pymc_msctcrw").is_dir():
        sys.exit(f"--against {checkout} has no pymc_msctcrw. Give a checkout of this project.")
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    command = [sys.executable, script, *map(str, arguments)]
    return float(subprocess.check_output(command, env=environment))
