"""Import this first in OpenQuake's environment, to keep its sockets on this machine."""

from openquake.baselib import zeromq


def on_loopback(make_socket):
    """OpenQuake listens for its tasks' results on all interfaces, even when it runs them itself."""

    def make(self, end_point, *arguments, **options):
        end_point = end_point.replace("0.0.0.0", "127.0.0.1")
        assert end_point.startswith("tcp://127.0.0.1:"), end_point
        make_socket(self, end_point, *arguments, **options)

    return make


zeromq.Socket.__init__ = on_loopback(zeromq.Socket.__init__)
