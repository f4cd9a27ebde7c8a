"""An invitation: the host's address and one member's token, as one line of text."""

import hashlib
import re
import secrets
from dataclasses import dataclass, field

from yarl import URL

from ..exceptions import InputError
from .protocol import PATH

_TOKEN_BYTES = 24
_LONGEST_TEXT = 2000
# The token is a fragment, which neither a browser nor a link preview sends anywhere.
_LINK = re.compile(rf"(https?://[^#]+?){PATH}#([0-9a-f]{{{2 * _TOKEN_BYTES}}})", re.IGNORECASE)


def hashed(token: str) -> str:
    """Return what the host stores. A random token needs no salt."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def read_address(text: str) -> str:
    """Return the scheme, host and port of an address as people type it, or raise InputError."""
    text = text.strip()
    try:
        url = URL(text if "://" in text else f"https://{text}")
        named = re.fullmatch(r"[\w.:-]{1,253}", url.raw_host or "", re.ASCII)
        if url.scheme in ("http", "https") and named and url.port and not url.user:
            return str(url.origin())
    except ValueError:
        pass
    raise InputError("bad_address")


@dataclass(frozen=True)
class Invitation:
    """A host's address and a member's token. `text` is what is passed on."""

    address: str
    token: str = field(default_factory=lambda: secrets.token_hex(_TOKEN_BYTES), repr=False)

    @property
    def text(self) -> str:
        return f"{self.address}{PATH}#{self.token}"

    @property
    def is_encrypted(self) -> bool:
        return self.address.startswith("https:")

    @classmethod
    def read(cls, text: str) -> Invitation:
        """Find an invitation in pasted text, which mail may have wrapped or quoted."""
        if len(text) <= _LONGEST_TEXT:
            joined = "".join(c for c in text if c.isprintable() and c not in " >")
            # From the last scheme on, in case the message has other links before it.
            for client in reversed(re.split(r"(?i)(?=https?://)", joined)):
                if found := _LINK.match(client):
                    return cls(read_address(found[1]), found[2].lower())
        raise InputError("bad_invitation")
