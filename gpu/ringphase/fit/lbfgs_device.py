"""The minimisation of one large problem that lies on a GPU, where each look at a number would stall the device."""

from __future__ import annotations

from collections.abc import Callable

from ringphase.backend.arrays import NDArray, namespace
from ringphase.backend.replay import Replay
from ringphase.fit.lbfgs import Searches, Stop, flat
from ringphase.operators.least_squares import Map

STEPS_PER_LOOK = 8


class DeviceMinimiser:
    """For one objective, which leaves its cost on the device. Its graph serves all the searches on it."""

    def __init__(
        self, objective: Callable[[NDArray], tuple[NDArray, NDArray]], precondition: Map, model: NDArray
    ) -> None:
        """`model` has the shape and the type of a point."""
        self._xp = xp = namespace(model)
        self._objective, self._precondition, self._model = objective, precondition, model
        self._searches = Searches.unused(xp, 1, len(flat(model)), model.real.dtype)
        self._advance = Replay(xp, self._try_step)

    def _shaped(self, numbers: NDArray) -> NDArray:
        return numbers.view(self._model.dtype).reshape(self._model.shape)

    def _try_step(self) -> None:
        tried = self._searches.point + self._searches.step
        cost, gradient = self._objective(self._shaped(tried))
        slopes = self._xp.stack([flat(gradient), flat(self._precondition(gradient))])
        self._searches.advance(tried, cost.reshape(1), slopes[None])

    def minimise(self, start: NDArray, stop: Stop) -> tuple[NDArray, float]:
        """The point that the search reaches, and its cost."""
        searches = self._searches
        searches.begin(slice(None), flat(start), stop)
        self._advance(1 + STEPS_PER_LOOK)
        while int(searches.tries[0]) > 0 and not stop.is_called_off():
            self._advance(STEPS_PER_LOOK)
        return self._shaped(searches.point.copy()), float(searches.costs[0][-1])
