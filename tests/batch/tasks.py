"""Small tasks that worker processes can import."""

import os
import signal

from unbeam.errors import InputError
from unbeam.io.atomic import atomic_output


def shout(job):
    """Writes the inputs in capitals. "bad" is refused, and "fatal" kills the process."""
    text = "".join(path.read_text() for path in job.inputs)
    with atomic_output(job.output, overwrite=job.overwrite) as temporary:
        temporary.write_text(text.upper())
        if text == "bad":
            raise InputError("It is bad.")
        if text == "fatal":
            os.kill(os.getpid(), signal.SIGKILL)
    return os.getpid()
