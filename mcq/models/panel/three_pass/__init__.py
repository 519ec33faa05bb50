"""Kelly and Pruitt's three-pass regression filter. Start at ``filter``, the estimator."""
