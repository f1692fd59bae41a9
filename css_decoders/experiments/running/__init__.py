"""Runs batches here, in local processes or on a cluster, and adds them up."""
