"""The configuration: one TOML file, with the environment on top."""

from groundlink.config.loading import load_config
from groundlink.config.schema import Config

__all__ = ["Config", "load_config"]
