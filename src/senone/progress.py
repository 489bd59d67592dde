"""The logger whose messages the command shows. Other loggers go to each stage's log alone."""

import logging

progress = logging.getLogger("senone.progress")
