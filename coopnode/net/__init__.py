"""The asyncio and ZeroMQ processes around the core."""
