"""Keeping keys and passphrases out of what is written, in a text whose syntax is not known."""

import re

_VALUE = r"""(?:"[^"]*"|'[^']*'|[^\s&,;"']+)"""
_NAME = r"[\w.-]{0,30}(?:key|passphrase|password|passwd|secret|token|psk|streamid)"
_SECRETS = re.compile(
    rf"""((?<![\w.-]){_NAME}["']?[ \t]*[=:][ \t]*"""
    rf"""|(?<!\S)(?:-{_NAME}|option[ \t]+{_NAME})[ \t]+"""
    rf"""|(?<!\S)-k[ \t]*(?!\d{{1,3}}(?!\S))(?=\S)){_VALUE}""",
    re.IGNORECASE,
)
"""-k is a key for a tunnel, but with a small number it is the length of a block."""
_USER = re.compile(r"(://[^/@\s:]*:)[^@\s]+(?=@)")


def without_secrets(text: str) -> str:
    """
    >>> without_secrets("tunnel -k hunter2 -f20:10 srt://h:1?passphrase=abc&latency=9")
    'tunnel -k *** -f20:10 srt://h:1?passphrase=***&latency=9'
    """
    return _USER.sub(r"\1***", _SECRETS.sub(r"\1***", text))
