"""How much work a launch of a long search gets."""

LAUNCH_SECONDS = 0.01
"""Short enough for a prompt stop and for a display's watchdog, and long beside a launch's cost."""


class Quota:
    """Steps per launch. It starts at one, and grows until a launch takes `LAUNCH_SECONDS`."""

    def __init__(self) -> None:
        self._steps = 1.0

    @property
    def steps(self) -> int:
        """For the next launch."""
        return int(self._steps)

    def took(self, seconds: float) -> None:
        """Take in the time of a launch that used all its steps."""
        growth = min(4.0, LAUNCH_SECONDS / max(seconds, 1e-9))
        self._steps = min(2.0**30, max(1.0, self._steps * growth))
