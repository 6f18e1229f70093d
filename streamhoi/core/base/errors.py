"""What streamhoi raises and warns of. Each message names the place, the cause and the cure."""


class StreamhoiError(Exception):
    """Something failed that was not the caller's mistake, such as a sink or a broker."""


class InputError(StreamhoiError, ValueError):
    """An event, a file or an option cannot be used as given."""


class LimitError(InputError):
    """The input is past one of the stated limits."""


class CheckpointError(InputError):
    """Saved state cannot be used: it is foreign, too new, or made with other settings."""


class CorruptCheckpointError(CheckpointError):
    """Saved state is torn or damaged."""


class MissingExtraError(StreamhoiError, ImportError):
    """An optional dependency is not installed."""

    def __init__(self, purpose: str, extra: str) -> None:
        super().__init__(
            f"{purpose} needs the '{extra}' extra. Install it with: "
            f'pip install "streamhoi[{extra}]" (in a clone: pip install ".[{extra}]")'
        )

    def __reduce__(self) -> tuple[object, ...]:
        return _rebuilt, (type(self), *self.args)


class CompilerError(StreamhoiError):
    """The installed numba cannot do what the kernels need."""

    def __init__(self, task: str, error: Exception) -> None:
        cause = f"{type(error).__name__}: {error}".partition("\n")[0]
        super().__init__(
            f"numba could not {task} ({cause}). Install a version that streamhoi is tested with: "
            'pip install "numba>=0.61.2,<0.69"'
        )

    def __reduce__(self) -> tuple[object, ...]:
        return _rebuilt, (type(self), *self.args)


def _rebuilt(kind: type[Exception], message: str) -> Exception:
    """Unpickle an error from its message: a pool of processes hangs on one it cannot rebuild."""
    error = kind.__new__(kind)
    error.args = (message,)
    return error


class StreamhoiWarning(UserWarning):
    """The settings or the data may make the result misleading."""
