"""Faulty resamplers that the suite must catch, and unusual correct ones that it must pass."""

from benchmarks.gallery import blind, faults_of_law, faults_of_use, oddities, orders
from benchmarks.gallery.registry import EXHIBITS, Exhibit

__all__ = ["EXHIBITS", "Exhibit", "blind", "faults_of_law", "faults_of_use", "oddities", "orders"]
