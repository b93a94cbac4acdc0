import errno

import pytest

from trimestra.core.errors import InputError, StoreError
from trimestra.flows.retries import is_passing


@pytest.mark.parametrize("number", [errno.EIO, errno.ESTALE, errno.EBUSY, errno.ETIMEDOUT, None])
def test_a_share_that_drops_is_worth_another_try(number):
    assert is_passing(OSError(number, "trouble"))


@pytest.mark.parametrize(
    "error",
    [
        OSError(errno.ENOSPC, "No space left"),
        OSError(errno.ENOENT, "No such file"),
        OSError(errno.EROFS, "Read-only"),
        InputError("a gap"),
        StoreError("damaged"),
        ZeroDivisionError(),
    ],
)
def test_what_somebody_must_mend_is_not(error):
    assert not is_passing(error)
