"""Telling a file that is not there from a disk or a share that does not answer."""

import errno
import sys

# Windows' own codes for a lost server, share, session or drive. Python gives most of them the
# errno ENOENT or EINVAL, so only `winerror` tells them from a wrong path.
_UNREACHABLE = frozenset(
    {21, 51, 53, 54, 55, 56, 58, 59, 64, 67, 70, 71, 121, 240, 1117, 1167}
    | {1201, 1203, 1222, 1225, 1229, 1231, 1232, 1236, 1311, 2250}
)
# Access denied, a sharing violation, a lock violation, and a file that is mapped to memory.
_HELD_OPEN = frozenset({5, 32, 33, 1224})
_INVALID_NAME, _UNRESOLVED_LINK = 123, 1921

# Somebody has to act on these.
_PERMANENT = {
    errno.EDQUOT,
    errno.EEXIST,
    errno.EFBIG,
    errno.EISDIR,
    errno.ELOOP,
    errno.ENAMETOOLONG,
    errno.ENOENT,
    errno.ENOSPC,
    errno.ENOSYS,
    errno.ENOTDIR,
    errno.ENOTSUP,
    errno.EROFS,
}


def is_absent(error: OSError) -> bool:
    """Whether the file system answered, and its answer is that there is no such file."""
    if (code := _windows_code(error)) in _UNREACHABLE:
        return False
    no_such = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP)
    return error.errno in no_such or code in (_INVALID_NAME, _UNRESOLVED_LINK)


def is_held_open(error: OSError) -> bool:
    """Whether Windows refuses the file because another program, such as a scanner, has it."""
    return _windows_code(error) in _HELD_OPEN


def if_held(error: OSError) -> str:
    """A sentence after a space, if another program may have the file open; otherwise nothing."""
    if is_held_open(error) or (sys.platform == "win32" and error.errno == errno.EACCES):
        return " If another program, such as Excel, has the file open, close it there."
    return ""


def may_pass(error: OSError) -> bool:
    """Whether the error may go away by itself, as when a share has dropped."""
    if (code := _windows_code(error)) in _UNREACHABLE | _HELD_OPEN:
        return True
    if error.errno in (errno.EACCES, errno.EPERM, errno.EINVAL):
        # On Windows, `open` and `read` give these, with no code, for a held file or a lost share.
        return sys.platform == "win32" and code is None
    return error.errno not in _PERMANENT


def _windows_code(error: OSError) -> int | None:
    return getattr(error, "winerror", None)
