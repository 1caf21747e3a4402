"""Who made a report."""

from dataclasses import dataclass

from ..core.options import option


@dataclass(frozen=True, kw_only=True)
class AuthorOptions:
    author: str | None = option("TEXT", "Who made the report.", group="Report")
    organisation: str | None = option("TEXT", "The author's organisation.", group="Report")
