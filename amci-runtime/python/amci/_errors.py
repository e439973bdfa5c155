"""What a bad call raises. A bad row raises nothing: it gets a status."""


class AmciError(Exception):
    """The base of every exception that this package raises."""


class UsageError(AmciError, ValueError):
    """A keyword is unknown, has a bad value, or conflicts with another."""


class DataError(AmciError, ValueError):
    """The table as a whole cannot be read, as when it lacks a column."""


class EstimatorError(AmciError):
    """An estimator file is missing, damaged or for another model."""


class ModelError(AmciError):
    """The model cannot be trained or simulated."""


class FileError(AmciError, OSError):
    """A file cannot be read or written, or a program cannot be started."""


class CompileError(AmciError):
    """The model's source does not compile. The message holds the compiler's."""


class ToolchainError(AmciError):
    """Rust is not installed."""


class CrashError(AmciError):
    """The model's process ended in the middle of a call. The next call starts another."""


class AmciWarning(UserWarning):
    """What the command line would print as a warning."""


BY_KIND: dict[str, type[AmciError]] = {
    "usage": UsageError,
    "data": DataError,
    "estimator": EstimatorError,
    "model": ModelError,
    "system": FileError,
}
