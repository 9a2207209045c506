"""What peers send each other, and when. No sockets and no clock."""
