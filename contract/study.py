"""The result of a study, ready to be rendered."""

from dataclasses import dataclass, field
from typing import Literal

from .figures import Figure, Table


@dataclass(frozen=True)
class Section:
    title: str
    paragraphs: list[str]
    figures: list[Figure] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Study:
    format: Literal[1] = 1
    name: str
    title: str
    #: What was found, in a few sentences built from the measurements.
    summary: list[str]
    sections: list[Section]
    seed: int
    settings: dict[str, str | int | float] = field(default_factory=dict)
    #: A short run that shows the form of the result, but is too noisy to quote.
    preview: bool = False
    versions: dict[str, str] = field(default_factory=dict)
    command: str = ""
