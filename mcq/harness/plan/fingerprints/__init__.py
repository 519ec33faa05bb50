"""What a definition reaches, as it is loaded, which decides whether stored values are its own.

Start at ``reach``.
"""
