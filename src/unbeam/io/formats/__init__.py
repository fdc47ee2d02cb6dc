"""One module for each file format.

Each has ``read``, and ``glance`` if a volume may be spread over files. Writers have ``write``.
"""
