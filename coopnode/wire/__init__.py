"""The wire format. Bytes in, bytes out: nothing here knows sockets or clocks."""
