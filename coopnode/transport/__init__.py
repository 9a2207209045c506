"""ZeroMQ sockets under asyncio, addresses and CURVE, for nodes, peers and the launcher."""
