from pathlib import Path
from typing import Annotated

import typer


def vectors(
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write them.  [default: stdout]")
    ] = None,
) -> None:
    """Write known-answer vectors as JSON, for tests in any language.

    \b
    Example:
      resampling-oracle vectors --output tests/resampling_vectors.json
    """
    from resampling_oracle.known_answers import known_answers
    from resampling_oracle.reports.files import write_whole
    from resampling_oracle.reports.json_format import to_json

    text = to_json(known_answers())
    if output is None:
        print(text, end="")
    else:
        write_whole(output, text)
        print(f"Wrote {output}")
