"""What people look at: the terminal, and self-contained HTML pages."""
