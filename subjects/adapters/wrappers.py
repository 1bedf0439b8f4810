"""Source for the published resamplers that take objects of their library's own classes.

Each particle's state is its own index, so the states that come back are the ancestors.
"""

# Copies of a lone particle come back as a column, hence the ravel.
STONE_SOUP = """\
from stonesoup.resampler import particle
from stonesoup.types.array import StateVectors
from stonesoup.types.state import ParticleState


def resample(log_weights, m):
    states = StateVectors(np.arange(len(log_weights))[None, :])
    resampler = particle.{name}Resampler({options})
    chosen = resampler.resample(ParticleState(states, log_weight=log_weights), m)
    return np.asarray(chosen.state_vector).ravel().astype(int)"""

# A new resampler each time, since it keeps the threshold that it works out from its first N.
STONE_SOUP_TRIGGERED = """\
from stonesoup.resampler.particle import ESSResampler
from stonesoup.types.array import StateVectors
from stonesoup.types.state import ParticleState


def resample(log_weights):
    states = StateVectors(np.arange(len(log_weights))[None, :])
    chosen = ESSResampler().resample(ParticleState(states, log_weight=log_weights))
    return np.asarray(chosen.state_vector).ravel().astype(int), np.asarray(chosen.log_weight)"""

# Of its MCMC kernel, the step uses only the generator.
SMCPY = """\
from types import SimpleNamespace

from smcpy.resampler_rngs import {method}
from smcpy.smc.particles import Particles
from smcpy.smc.updater import Updater


def resample(log_weights, rng):
    n = len(log_weights)
    updater = Updater(0.5, SimpleNamespace(rng=rng), {method})
    chosen = updater.resample_if_needed(Particles(dict(x=np.arange(n)), np.zeros(n), log_weights))
    return chosen.params.ravel().astype(int), chosen.log_weights.ravel()"""

PYDPF_SOFT = """\
import torch
from pydpf import MultinomialResampler, SoftResampler

resample = SoftResampler(0.5, MultinomialResampler(torch.default_generator), "cpu").forward"""

# One step of the particle Gibbs sampler's filter, made to resample, with particles that stay put.
PARTICLES_CSMC = """\
import particles
from particles.mcmc import CSMC
from particles.resampling import Weights


class Still(particles.FeynmanKac):
    def M(self, t, xp):
        return xp


def resample(log_weights):
    step = CSMC(Still(T=2), N=len(log_weights), ESSrmin=2, xstar=[0, 0])
    step.t, step.X, step.wgts = 1, np.arange(len(log_weights)), Weights(lw=log_weights.copy())
    step.setup_auxiliary_weights()
    step.resample_move()
    return step.A"""

# Its import path is enough under NumPy 2.4, but older versions do not show their signature.
NUMPY = """\
def resample(weights, m):
    return np.random.choice(len(weights), m, p=weights)"""

# The new weights are those that smc_steer gives.
LLAMPPL = """\
from llamppl.inference.smc_steer import resample_optimal


def resample(weights, m):
    kept, drawn, c = resample_optimal(weights, m)
    return np.r_[kept, drawn], np.r_[weights[kept], np.full(len(drawn), 1 / c)]"""
