"""Adapters for published libraries: ours, and those that other packages register."""

from collections.abc import Iterator, Mapping
from importlib.metadata import entry_points
from typing import Any

from ..contract.errors import InputError, unknown_name
from ..contract.schemes import SCHEMES
from .runtime.answers import describe
from .targets import Adapter, adapter_for_path, import_source

ENTRY_POINT_GROUP = "resampling_oracle.adapters"
CLASSIC = ("multinomial", "stratified", "systematic", "residual")

# Each particle's state is its own index, so the states that come back are the ancestors.
# Copies of a lone particle come back as a column, hence the ravel.
STONE_SOUP = """\
from stonesoup.resampler.particle import {name}Resampler
from stonesoup.types.array import StateVectors
from stonesoup.types.state import ParticleState


def resample(log_weights, m):
    states = StateVectors(np.arange(len(log_weights))[None, :])
    chosen = {name}Resampler().resample(ParticleState(states, log_weight=log_weights), m)
    return np.asarray(chosen.state_vector).ravel().astype(int)"""

DYNESTY = """\
from dynesty.utils import resample_equal


def resample(weights, rng):
    return resample_equal(np.arange(len(weights)), weights, rstate=rng)"""

CUTHBERT = """\
import jax.numpy as jnp
from cuthbertlib.resampling import {scheme}


def resample(key, logits, n):
    return {scheme}.resampling(key, logits, jnp.arange(len(logits)), n)[0]"""


def _built_in() -> Iterator[Adapter]:
    def adapter(package: str, scheme: str, source: str, **conventions: Any) -> Adapter:
        return Adapter(f"{package}/{scheme}", source, package, scheme, conventions)

    for scheme in CLASSIC:
        function = f"{scheme}_resample"
        yield adapter("filterpy", scheme, import_source("filterpy.monte_carlo", function))
        yield adapter("pfilter", scheme, import_source("pfilter.pfilter", function))
    for scheme in (*CLASSIC, "ssp", "killing"):
        yield adapter("particles", scheme, import_source("particles.resampling", scheme))
    for scheme in CLASSIC:
        source = STONE_SOUP.format(name=scheme.capitalize())
        declared = {"order": "by-weight", "m_equals_n": scheme == "residual"}
        yield adapter("stonesoup", scheme, source, weights="log-normalised", **declared)
    yield adapter("dynesty", "systematic", DYNESTY)
    for scheme in CLASSIC:
        source = import_source("blackjax.smc.resampling", scheme)
        yield adapter("blackjax", scheme, source, dtype="float32")
    for scheme in ("multinomial", "systematic", "killing"):
        source = CUTHBERT.format(scheme=scheme)
        yield adapter("cuthbertlib", scheme, source, weights="log", dtype="float32")
    for scheme in SCHEMES:
        source = import_source("resampling_oracle.fast", scheme.replace("-", "_"))
        yield adapter("resampling-oracle", scheme, source)


def known_adapters() -> dict[str, Adapter]:
    adapters = list(_built_in())
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            registered = list(entry.load())
            if not all(isinstance(adapter, Adapter) for adapter in registered):
                raise TypeError("it is not a list of Adapter objects")
        except Exception as error:
            raise InputError(
                f"Cannot load the adapters registered as {entry.value}: {describe(error)}."
            ) from None
        adapters += registered
    return {adapter.name: adapter for adapter in adapters}


def adapter_named(text: str, among: Mapping[str, Adapter] | None = None) -> Adapter:
    """The adapter for any target that can be typed."""
    if ":" in text or "/" not in text or text.endswith(".py"):
        return adapter_for_path(text)
    adapters = among or known_adapters()
    if text not in adapters:
        raise unknown_name("adapter", text, adapters)
    return adapters[text]
