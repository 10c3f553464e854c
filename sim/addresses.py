"""A signed URL grants access, so what is printed or put in a report has it unsigned."""

import re


def without_secrets(text: str) -> str:
    """The web addresses in it lose their passwords and queries."""
    return re.sub(r"(?i)(https?://)(?:[^/?\s]*@)?([^?\s]*)(?:\?[^\s'\"\]]*)?", r"\1\2", text)
