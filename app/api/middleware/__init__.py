"""What a request passes through before it reaches its route."""
