"""A method that finds its weights in ``self``, presented as a function that works in place."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ..runtime.signature import Parameter
from .roles import role_named

# The constructor is left out, since it would fix N, and perhaps much that depends on N.
FUNCTION = """\
def resample({names}, **others):
    self = {owner}.__new__({owner})
    {setting}
    result = self.{method}(**others)
    {reading}
    return result"""


@dataclass(frozen=True)
class HeldState:
    parameters: list[Parameter]
    source: str


def held_state(
    owner: str,
    method: str,
    own: Sequence[Parameter],
    attributes: Sequence[str],
    fixed: Collection[str],
) -> HeldState | None:
    """None if the weights are passed to it, or are not among the ``attributes`` that it reads."""
    taken = {each.name for each in own}
    read = [Parameter(name, "KEYWORD_ONLY", True, "", False) for name in attributes]
    roles = {p: "fixed" if p.name in fixed else role_named(p) for p in read if p.name not in taken}
    first = {role: p.name for p, role in reversed(roles.items())}
    if "weights" not in first or any(role_named(each) == "weights" for each in own):
        return None
    arrays = [first[role] for role in ("particles", "weights") if role in first]
    passed = [
        p for p, role in roles.items() if role == "fixed" or p.name in (*arrays, first.get("rng"))
    ]
    setting = [f"self.{p.name} = {p.name}" for p in passed]
    setting += [f"self.{p.name} = len({first['weights']})" for p in roles if roles[p] == "m"]
    source = FUNCTION.format(
        names=", ".join(each.name for each in passed),
        owner=owner,
        setting="\n    ".join(setting),
        method=method,
        reading="\n    ".join(f"{name}[:] = self.{name}" for name in arrays),
    )
    keywords = (each._replace(kind="KEYWORD_ONLY") for each in own if "VAR" not in each.kind)
    return HeldState([*passed, *keywords], source)
