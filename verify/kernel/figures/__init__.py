"""What a result states beside its checks."""
