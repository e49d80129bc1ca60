"""Look at the drives of a drivesim daemon, give them faults, and wait for what follows."""

from ._client import Drive, Simulator
from ._daemon import start
from ._rpc import Error, Failed, UsageError

__all__ = ["Drive", "Error", "Failed", "Simulator", "UsageError", "start"]
