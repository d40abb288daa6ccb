"""What every service needs in order to run unattended."""

from groundlink.runtime.runtime import Runtime
from groundlink.runtime.service import Refusal, Service

__all__ = ["Refusal", "Runtime", "Service"]
