"""Secrets come from the environment as `${NAME}`, and are kept out of all that is written."""

import html
import json
import os
import re
from collections.abc import Callable, Mapping
from urllib.parse import quote, quote_plus, unquote, unquote_plus

from ...core.errors import InputError

VARIABLE = re.compile(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}")
# Where a name that the environment lacks is looked up. Each gives "" for one that it lacks too.
VAULTS: list[Callable[[str], str]] = []

_SECRET_NAME = re.compile(
    r"(?:^|[-_.])(?:pass|passwd|passphrase|pwd|auth|authorization|cookie|sig|signature)$|"
    r"(?:password|secret|token|credentials?)$|"
    r"(?:api|access|private|user|auth|app|subscription|registration|client)[-_]?key$",
    re.IGNORECASE,
)
_PASSWORD = re.compile(r"://[^/:]*:(?!(?:\d+|\$\{\w+\})[/?])(.*)@")
# A database's library takes all up to the @ for the password, even what looks like a port.
_DATABASE_PASSWORD = re.compile(r"(?i)^(?!https?:)[\w+]+://[^/:]*:([^@]*)@")
_PARAMETER = re.compile(r"[?&;]([\w.-]+)=([^&;#\s\"']*)")
_SCHEME = re.compile(r"(?i)^(?:bearer|basic|token|apikey|key) +|^\w+=(?=\$)")
_RANDOM = re.compile(r"(?=.*\d)[A-Za-z0-9_-]{24,}")
_REMEDY = (
    "since the project file is stored with every run. Write ${NAME} in its place, and set NAME in "
    "the environment."
)


def written_secret(text: str) -> str | None:
    """What kind of secret an address spells out, if any. The secret itself is never repeated."""
    if not all(map(_is_hidden, _passwords(text))):
        return "a password"
    if any(map(_RANDOM.fullmatch, re.findall(r"://([^/\s:@]+)@", text))):
        return "a token"
    # A connection string for ODBC is one parameter, with its own inside it.
    for name, value in _PARAMETER.findall(unquote_plus(text).replace("odbc_connect=", ";")):
        keyed = name.lower() in ("key", "userid", "appid") and _RANDOM.fullmatch(value)
        if (keyed or _SECRET_NAME.search(name)) and not _is_hidden(value):
            return f"the secret `{name}`"
    return None


def _passwords(address: str) -> list[str]:
    return _DATABASE_PASSWORD.findall(address.partition("?")[0]) + _PASSWORD.findall(address)


def _is_hidden(text: str) -> bool:
    return VARIABLE.sub("", text) in ("", "{}")


def refuse_written(key: str, address: str, headers: Mapping[str, str] | None = None) -> None:
    if kind := written_secret(address):
        raise InputError(f"`{key}` holds {kind}. That is refused, {_REMEDY}")
    for name, value in (headers or {}).items():
        secret = _SECRET_NAME.search(name) or name.lower().endswith("key")
        if secret and not _is_hidden(_SCHEME.sub("", value.strip())):
            raise InputError(f"the header {name!r} holds a secret. That is refused, {_REMEDY}")
    if "${" in VARIABLE.sub("", " ".join([address, *(headers or {}).values()])):
        raise InputError("a variable is misspelt. Write it as ${NAME}, in letters, digits and _.")


def refuse_secret_keys(table: Mapping[str, object]) -> None:
    for key in filter(_SECRET_NAME.search, table):
        raise InputError(
            f"{key!r} is no source key. Put the secret in the address or in `headers` as "
            "${NAME}, and set NAME in the environment."
        )


def refuse_in_project(content: bytes, name: str) -> None:
    """An address that was commented out is stored like the rest."""
    if b"://" not in (content := content.replace(b"\0", b"")):
        return
    for number, line in enumerate(content.decode("latin-1").splitlines(), 1):
        addresses = re.findall(r"""://[^\s"']*""", line)
        addresses += [found[1] for found in re.findall(r"""(["'])([\w+]+://.*?)\1""", line)]
        if kind := next(filter(None, map(written_secret, addresses)), None):
            raise InputError(f"{name}, line {number} holds {kind}. That is refused, {_REMEDY}")


def selects_data(address: str) -> bool:
    """Whether a variable in an address may decide which data come, and is no mere credential."""
    rest = _PARAMETER.sub(lambda match: "" if _SECRET_NAME.search(match[1]) else match[0], address)
    return VARIABLE.search(re.sub(r"://[^/\s]*@", "://", rest)) is not None


class Secrets:
    """The values that one fetch took from the environment, in every form in which they may echo."""

    def __init__(self) -> None:
        self._forms: dict[str, str] = {}
        self._credentials: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self._forms)

    def in_header(self, text: str) -> str:
        return VARIABLE.sub(lambda match: self._value(match[1], credential=True).strip(), text)

    def in_address(self, text: str) -> str:
        """A user, a password or a parameter is escaped, so it may hold any character."""

        def filled(match: re.Match[str]) -> str:
            before, after = text[: match.start()], text[match.end() :]
            login = re.search(r"://[^/]*$", before) and re.match(r"[^/]*@", after)
            part = "?" in before or bool(login)
            value = self._value(match[1], credential=part and not selects_data(text))
            return quote(value, safe="") if part else value.strip()

        address = VARIABLE.sub(filled, text)
        # One variable may hold a whole address, of which a reply repeats only the secret.
        inner = [value for name, value in _PARAMETER.findall(address) if _SECRET_NAME.search(name)]
        for value in (*_passwords(address), *inner):
            self.add(unquote(value), "***", credential=True)
        return address

    def _value(self, name: str, credential: bool) -> str:
        value = os.environ.get(name) or next(filter(None, (ask(name) for ask in VAULTS)), "")
        if not value:
            raise InputError(
                f"the environment variable {name} is empty or not set. Set it where Trimestra runs."
            )
        named = bool(_SECRET_NAME.search(name)) or name.upper().endswith("KEY")
        self.add(value, f"${{{name}}}", credential or named)
        return value

    def add(self, value: str, shown: str, credential: bool) -> None:
        bare = value.strip()
        in_json = json.dumps(bare)[1:-1]
        forms = {bare, bare.split(" ")[-1], html.escape(bare), in_json, in_json.replace("/", "\\/")}
        for escape in (quote, quote_plus):
            forms |= {escape(bare, safe=safe, errors="replace") for safe in ("", "/")}
        for form in filter(None, forms):
            self._forms.setdefault(form, shown)
            if credential:
                self._credentials.add(form)

    def hidden(self, text: object) -> str:
        """The first line of what a library or a server said, with names in place of the values."""
        said = str(text)
        if self._forms:
            pattern = "|".join(map(re.escape, sorted(self._forms, key=len, reverse=True)))
            said = re.sub(pattern, lambda match: self._forms[match[0]], said)
        return said.strip().partition("\n")[0][:300].rstrip(". ")

    def hidden_in(self, content: bytes) -> bytes:
        """A reply without the secrets that it echoes. A short value or a period is left alone."""
        for form in sorted(self._forms, key=len, reverse=True):
            telling = len(form) >= 8 and not re.fullmatch(r"[12]\d{3}-[\dQM:TZ-]*", form)
            if telling or (len(form) >= 4 and form in self._credentials):
                content = content.replace(form.encode(errors="replace"), self._forms[form].encode())
        return content
