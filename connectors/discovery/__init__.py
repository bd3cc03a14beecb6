"""Finding projects: on a tracker, in an SBOM, in an installed environment or in a Debian index.

A look-up has two halves. `listing.list_items` reads all that an entry of `discover` holds, and `selection.select` makes
projects of what the entry wants. So a list that was remembered obeys today's patterns and today's allowed hosts.
"""
