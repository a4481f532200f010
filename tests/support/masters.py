"""Filling a security master with bonds that are already made."""

from twoway.securities.writing import writing


def store_all(folder, source, securities):
    """One that the master has is left as it is."""
    given = {security.id: security for security in securities}
    with writing(folder) as writer:
        held = writer.held(given)
        if new := [security for name, security in given.items() if name not in held]:
            writer.begin_revision(source)
            writer.add(new)
