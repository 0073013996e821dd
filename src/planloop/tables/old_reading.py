"""Let a pipeline read files as the release that made it did, so that its runs reproduce."""

from planloop.core.settings import TableSettings
from planloop.core.warnings import warn


def is_mended(settings: TableSettings, place: object, fault: str) -> bool:
    """Whether to mend or refuse what an earlier release misread. If not, warn of `fault`."""
    if settings.old_reading:
        warn(place, f"{fault} Set tables.old_reading=false to correct that.")
    return not settings.old_reading
