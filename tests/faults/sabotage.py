"""Faults that a forked child brings on itself."""

import errno
import itertools
import os
import resource
import signal
import sys


def on_new_file(act):
    """Before a file or a folder is made, by whatever call of Python's."""

    def hook(event, arguments):
        makes = event == "os.mkdir" or (event == "open" and arguments[2] & os.O_CREAT)
        if makes and not isinstance(arguments[0], int) and not os.path.lexists(arguments[0]):
            act()

    sys.addaudithook(hook)


def _before_writes(act, names):
    def wrap(original):
        def call(*arguments, **options):
            act()
            return original(*arguments, **options)

        return call

    on_new_file(act)
    for name in names:
        setattr(os, name, wrap(getattr(os, name)))


def kill_at(number):
    calls = itertools.count()

    def act():
        if next(calls) == number:
            os.kill(os.getpid(), signal.SIGKILL)

    _before_writes(act, ("pwrite", "fsync", "replace", "unlink"))


def fill_disk_at(number, report, lasting=True):
    """A disk that is not `lasting` refuses one call, as when another job frees its files."""
    calls = itertools.count()

    def act():
        call = next(calls)
        if call == number or (lasting and call > number):
            report()
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    _before_writes(act, ("pwrite", "fsync", "replace"))


def limit_files(size):
    """The system itself cuts a write short and fails the next, within HDF5 and copies too."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
