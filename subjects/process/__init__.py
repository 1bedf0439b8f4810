"""Keep someone else's code at arm's length: workers, pipes, hangs and crashes."""
