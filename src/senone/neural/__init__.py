"""Neural networks. Nothing else imports PyTorch, and `settings` here does not need it."""
