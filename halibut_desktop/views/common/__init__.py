"""What every view uses: small widgets, messages, colours and preferences."""
