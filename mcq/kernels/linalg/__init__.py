"""Algebra on matrices too small or too thin for BLAS to pay. Start at ``dense``."""
