"""Rare-event sampling as a source of batches: each of its "shots" is an independent replica."""

from dataclasses import dataclass
from typing import Any

from css_decoders.errors import UnsupportedError
from css_decoders.experiments.running.stopping import Stop
from css_decoders.experiments.scoring.prepared import Inferences
from css_decoders.experiments.tasks.shots import Shots


@dataclass(frozen=True, kw_only=True)
class Replicas:
    """How a task's replicas are drawn. It goes to the worker with every batch.

    Attributes:
        cost: estimated seconds to draw one, and `samples` the weighted shots that it holds.
        settings: all that decides a replica besides the noise and the seed, as plain values.
    """

    cost: float
    samples: int
    settings: dict[str, Any]

    def draw(self, inferences: Inferences, *, seed: int, replica: int) -> Shots:
        """Return the weighted shots of one replica."""
        raise NotImplementedError

    def stop(self, wanted: Stop) -> Stop:
        """Return the user's stopping rule, counted in replicas."""
        raise NotImplementedError


def plan_replicas(inferences: Inferences) -> Replicas:
    """Choose a method for the teacher's noise, or raise UnsupportedError."""
    raise UnsupportedError("No rare-event method applies. Use direct sampling.")
