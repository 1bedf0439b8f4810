"""Keep a summary within what CI services and XML readers accept."""

from dataclasses import replace

from ..contract.report import Finding

LONGEST_SCRIPT = 20_000
LEFT_OUT = "# The script is left out for its length; it is in the JSON and HTML reports.\n"


def abridged(finding: Finding, longest: int = LONGEST_SCRIPT) -> Finding:
    """A script that lists many weights is left out whole, since part of one would not run."""
    if len(finding.reproduction or "") <= longest:
        return finding
    return replace(finding, reproduction=LEFT_OUT)
