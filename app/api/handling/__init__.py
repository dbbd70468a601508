"""What the routes share: their router, bodies, uploads, pages and errors."""
