"""What a board runs: its top, the link, the services and the UART."""
