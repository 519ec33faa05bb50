"""The file of replications, and the folder that holds it. Start at ``database``."""
