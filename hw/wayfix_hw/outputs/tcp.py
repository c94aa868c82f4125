"""A TCP server for NMEA. What clients send is read and thrown away."""

import errno

from wayfix_hw.outputs.nmea import Outlet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from socket import socket as Socket  # noqa: N812

_MOST_CLIENTS = 8


class _Client:
    def __init__(self, connection: "Socket") -> None:
        connection.setblocking(False)
        self.connection = connection
        self.outlet = Outlet(connection.send)

    def serve(self) -> bool:
        """False once it has gone."""
        try:
            self.outlet.drain()
            self.connection.recv(256)  # a half-closed client, as `nc < /dev/null`, still reads
        except OSError as error:
            return error.errno == errno.EAGAIN
        return True


def serve_tcp(host: str, port: int, outlets: "list[Outlet]") -> "Iterator[str | None]":
    import socket

    family, kind, _, _, address = socket.getaddrinfo(host, port, 0, socket.SOCK_STREAM)[0]
    server = socket.socket(family, kind)
    clients: list[_Client] = []

    def drop(client: _Client) -> None:
        clients.remove(client)
        outlets.remove(client.outlet)
        client.connection.close()

    try:
        server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        server.bind(address)
        server.listen(_MOST_CLIENTS)
        server.setblocking(False)
        yield f"on {host}:{port}"
        while True:
            try:
                clients.append(_Client(server.accept()[0]))
                outlets.append(clients[-1].outlet)
            except OSError:
                pass  # no connection is pending
            for client in clients[_MOST_CLIENTS:]:
                drop(client)
            for client in [client for client in clients if not client.serve()]:
                drop(client)
            yield None
    finally:
        while clients:
            drop(clients[0])
        server.close()
