"""Wire codecs: bytes in, events out, and no I/O."""
