import pickle

import pytest

from streamhoi.core.base.errors import CompilerError, MissingExtraError


def compiler_error():
    class TypingError(Exception):
        """A cause that cannot be pickled itself."""

    return CompilerError("compile a kernel", TypingError("no such type\nin this line"))


@pytest.mark.parametrize("error", [compiler_error(), MissingExtraError("A picture", "plot")])
def test_an_error_survives_pickling(error):
    """A pool of processes waits for ever on an error that it cannot rebuild."""
    copy = pickle.loads(pickle.dumps(error))
    assert type(copy) is type(error)
    assert str(copy) == str(error)
