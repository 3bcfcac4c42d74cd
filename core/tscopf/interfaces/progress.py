"""Progress on long work goes to a logger, which the command line shows as one live line."""

import logging

logger = logging.getLogger("tscopf.progress")


def progress(message: str) -> None:
    """Says what is being done now."""
    logger.info(message)
